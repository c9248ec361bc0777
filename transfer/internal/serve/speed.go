package serve

import "time"

const (
	// slowLink is the speed, in bytes a second, under which compressing pays.
	// One core compresses text several times as fast.
	slowLink = 50e6
	// speedWindow is how many recent bytes the speed is judged by. It is well
	// over a socket's buffer, which takes writes in bursts.
	speedWindow = 16 << 20
)

// speedMeter judges from how long writes wait whether the link is the bottleneck.
type speedMeter struct{ bytes, seconds float64 }

// newSpeedMeter starts from the round trip: what is far away is seldom fast.
func newSpeedMeter(rtt time.Duration) speedMeter {
	return speedMeter{bytes: 1 << 20, seconds: rtt.Seconds()}
}

func (m *speedMeter) add(bytes int, waited time.Duration) {
	keep := 1 - float64(bytes)/speedWindow
	m.bytes, m.seconds = m.bytes*keep+float64(bytes), m.seconds*keep+waited.Seconds()
}

func (m *speedMeter) slow() bool { return m.bytes < slowLink*m.seconds }
