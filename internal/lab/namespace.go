//go:build linux

package lab

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"
)

const ownNamespace = "/proc/thread-self/ns/net"

// namespace is a network namespace that lives only as long as its file is open
// or a process runs in it.
type namespace struct{ file *os.File }

func newNamespace() (namespace, error) {
	var ns namespace
	err := visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		ns.file, err = os.Open(ownNamespace)
		return err
	})
	return ns, err
}

// visit moves the calling thread with enter, calls f and moves the thread back.
func visit(enter, f func() error) error {
	runtime.LockOSThread()
	home, err := os.Open(ownNamespace)
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer home.Close()
	if err = enter(); err == nil {
		err = f()
	}
	if stuck := unix.Setns(int(home.Fd()), unix.CLONE_NEWNET); stuck != nil {
		// The thread stays locked, so that no other goroutine runs in the wrong place.
		return errors.Join(err, fmt.Errorf("leaving a namespace: %w", stuck))
	}
	runtime.UnlockOSThread()
	return err
}

// Do calls f in the namespace. Sockets that f opens stay there; goroutines that
// it starts run outside.
func (ns namespace) Do(f func() error) error {
	return visit(func() error { return unix.Setns(int(ns.file.Fd()), unix.CLONE_NEWNET) }, f)
}

// Start starts cmd in the namespace.
func (ns namespace) Start(cmd *exec.Cmd) error { return ns.Do(cmd.Start) }

// path names the namespace to another process.
func (ns namespace) path() string {
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), ns.file.Fd())
}

// script feeds lines to a program in the namespace.
func (ns namespace) script(lines []string, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	if err := run(cmd, ns.Start); err != nil {
		return fmt.Errorf("%q: %w", lines, err)
	}
	return nil
}

func (ns namespace) ip(lines ...string) error { return ns.script(lines, "ip", "-batch", "-") }

func (ns namespace) nft(lines ...string) error { return ns.script(lines, "nft", "-f", "-") }

func (ns namespace) sysctl(name, value string) error {
	return ns.Do(func() error { return os.WriteFile("/proc/sys/"+name, []byte(value), 0) })
}

// table reads one of the kernel's lists of devices or sockets.
func (ns namespace) table(name string) (string, error) {
	var table []byte
	err := ns.Do(func() (err error) {
		table, err = os.ReadFile("/proc/thread-self/net/" + name)
		return err
	})
	return string(table), err
}

// run runs cmd to its end, and puts what it printed into the error.
func run(cmd *exec.Cmd, start func(*exec.Cmd) error) error {
	var output bytes.Buffer
	cmd.Stderr = &output
	if cmd.Stdout == nil {
		cmd.Stdout = &output
	}
	err := start(cmd)
	if err == nil {
		err = cmd.Wait()
	}
	if err != nil {
		return fmt.Errorf("%s: %w: %s", cmd, err, bytes.TrimSpace(output.Bytes()))
	}
	return nil
}
