//go:build linux

// Package lab builds networks and small disks for tests and benchmarks out of
// Linux namespaces. It needs root, and what `.ci/install lab` installs.
//
// A program first moves into a sandbox with Run. There it can make a Network,
// plug Hosts, Homes and a Mainline DHT into it, and start processes on the hosts.
// Nothing has a route out of the sandbox, and nothing in it has a name outside, so
// the kernel frees every process, namespace and mount however the program ends.
package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// Scratch names the folders of a sandbox. Both are removed when it ends.
type Scratch struct {
	// RAM is a tmpfs that records every access time.
	RAM string
	// Disk lies in the system's temporary folder, for what would not fit in RAM.
	Disk string
}

// The program runs three times over: outside, as the sandbox's init, and as
// init's child, which does the work. These variables tell the copies apart.
const (
	stageVariable = "LAB_STAGE"
	rootVariable  = "LAB_ROOT"
	stageInit     = "init"
	stageWork     = "work"
)

// Run starts this program again in new network, mount and PID namespaces, calls
// work there, and returns its exit code. Call it first thing in main or TestMain.
func Run(work func(Scratch) int) int {
	var code int
	var err error
	switch os.Getenv(stageVariable) {
	case stageWork:
		return work(scratchIn(os.Getenv(rootVariable)))
	case stageInit:
		code, err = runInit(scratchIn(os.Getenv(rootVariable)))
	default:
		code, err = runOutside()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "lab:", err)
		return 1
	}
	return code
}

func scratchIn(root string) Scratch {
	return Scratch{RAM: filepath.Join(root, "ram"), Disk: filepath.Join(root, "disk")}
}

func again(stage string) *exec.Cmd {
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Args[0] = os.Args[0]
	cmd.Env = append(os.Environ(), stageVariable+"="+stage)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd
}

func runOutside() (code int, err error) {
	if os.Geteuid() != 0 {
		return 0, errors.New("only root can make namespaces")
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)

	root, err := os.MkdirTemp("", "shoal-lab-")
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(root)) }()
	scratch := scratchIn(root)
	// Some tests run nodes as another user, who must be able to get here.
	if err := errors.Join(os.Chmod(root, 0o755), os.Mkdir(scratch.RAM, 0o755), os.Mkdir(scratch.Disk, 0o755)); err != nil {
		return 0, err
	}

	cmd := again(stageInit)
	cmd.Env = append(cmd.Env, rootVariable+"="+root)
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWNET | unix.CLONE_NEWNS | unix.CLONE_NEWPID,
		Pdeathsig:  syscall.SIGKILL,
	}
	if err := cmd.Start(); err != nil {
		return 0, fmt.Errorf("entering the sandbox: %w", err)
	}
	go func() {
		<-signals
		_ = cmd.Process.Kill() // it may have ended already
	}()
	if err := cmd.Wait(); cmd.ProcessState == nil {
		return 0, err
	}
	return exitCode(cmd.ProcessState.Sys().(syscall.WaitStatus)), nil
}

// runInit furnishes the sandbox and reaps the nodes that detach themselves.
// When it returns, the kernel kills whatever is left.
func runInit(scratch Scratch) (int, error) {
	if os.Getpid() != 1 {
		return 0, fmt.Errorf("%s is set outside a sandbox", stageVariable)
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return 0, fmt.Errorf("making mounts private: %w", err)
	}
	if err := unix.Mount("proc", "/proc", "proc", 0, ""); err != nil {
		return 0, fmt.Errorf("mounting /proc: %w", err)
	}
	if err := unix.Mount("lab", scratch.RAM, "tmpfs", unix.MS_STRICTATIME, "size=80%,nr_inodes=0,mode=755"); err != nil {
		return 0, fmt.Errorf("mounting the RAM folder: %w", err)
	}
	if err := confineDNS(scratch.RAM); err != nil {
		return 0, fmt.Errorf("replacing the name servers: %w", err)
	}
	if err := run(exec.Command("ip", "link", "set", "lo", "up"), (*exec.Cmd).Start); err != nil {
		return 0, err
	}
	worker := again(stageWork)
	if err := worker.Start(); err != nil {
		return 0, err
	}
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(-1, &status, 0, nil)
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return 0, err
		}
		if pid == worker.Process.Pid {
			return exitCode(status), nil
		}
	}
}

// confineDNS makes each host ask its own loopback for names, where it is refused at
// once, whichever name servers the machine has. The new list is kept in dir.
func confineDNS(dir string) error {
	const system = "/etc/resolv.conf"
	if _, err := os.Stat(system); errors.Is(err, os.ErrNotExist) {
		return nil // resolvers then ask loopback by themselves
	}
	own := filepath.Join(dir, "resolv.conf")
	if err := os.WriteFile(own, []byte("nameserver 127.0.0.1\n"), 0o644); err != nil {
		return err
	}
	return unix.Mount(own, system, "", unix.MS_BIND, "")
}

func exitCode(status syscall.WaitStatus) int {
	if status.Signaled() {
		return 128 + int(status.Signal())
	}
	return status.ExitStatus()
}
