package disk

import "time"

// busyPatience is how long another program may hold a file before a rename gives up.
const busyPatience = 10 * time.Second

// RetryWhileBusy repeats a rename or a removal for some seconds while another program has
// the file open. Only Windows minds that, where a virus scanner opens every new file.
func RetryWhileBusy(change func() error) error { return retry(change, isBusy) }

func retry(change func() error, passes func(error) bool) error {
	deadline := time.Now().Add(busyPatience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		if err := change(); err == nil || !passes(err) || time.Now().After(deadline) {
			return err
		}
		time.Sleep(pause)
	}
}
