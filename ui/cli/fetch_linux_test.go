package cli

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/app/api"
)

// answering puts a process on a terminal, at which a line has been typed.
func (p *process) answering(line string) *process {
	p.t.Helper()
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		p.t.Skip("there is no terminal to be had:", err)
	}
	p.t.Cleanup(func() { _ = keyboard.Close() })
	var terminal *os.File
	number, err := unix.IoctlGetInt(int(keyboard.Fd()), unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0)
	}
	if err == nil {
		terminal, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	}
	if err == nil {
		p.t.Cleanup(func() { _ = terminal.Close() })
		_, err = fmt.Fprintln(keyboard, line)
	}
	if err != nil {
		p.t.Fatal(err)
	}
	p.Stdin, p.Stderr = terminal, terminal
	return p
}

func TestAHiddenNameIsAskedAboutOrChanged(t *testing.T) {
	t.Parallel()
	u, key := newUser(t), []byte("a stranger's key")
	u.write(".ssh", key)
	link := ask[api.ShareResult](u, "share", ".ssh").Link

	u.command("fetch", link, "-o", "no").answering("n").start().want(1, "")
	u.command("fetch", link, "-o", "no", "--background").answering("").start().want(1, "")
	u.wantNoFile("no")
	u.command("fetch", link, "-o", "yes").answering("y").start().want(0, "")
	u.wantFile("yes/.ssh", key)
	u.command("fetch", link, "-o", "script").start().want(0, "script/.ssh is hidden")
	u.wantFile("script/.ssh", key)

	u.command("fetch", strings.TrimSuffix(link, ".ssh")+"%2E%73%73%68", "-o", "escaped").start().want(0, "Renamed .ssh to _ssh: it would be hidden")
	u.wantFile("escaped/_ssh", key)
	u.wantNoFile("escaped/.ssh")
}
