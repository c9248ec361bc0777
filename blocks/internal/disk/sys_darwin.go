package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/blocks/internal/names"
)

func changeTime(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctimespec.Nano() }

// namingByType returns the rules for names that the volume of dir declares.
func namingByType(dir string) names.Rules {
	const caseSensitive = 11 // _PC_CASE_SENSITIVE
	rules := names.MacOS
	if answer, err := unix.Pathconf(dir, caseSensitive); err == nil && answer == 1 {
		rules.FoldCase = false
	}
	return rules
}

// plainSync hands a file to the drive. File.Sync would also wait for the drive's cache.
func plainSync(file *os.File) error {
	for {
		if err := unix.Fsync(int(file.Fd())); err == nil {
			return nil
		} else if !errors.Is(err, unix.EINTR) {
			return &fs.PathError{Op: "sync", Path: file.Name(), Err: err}
		}
	}
}

// HasMarks says whether this system marks what has been downloaded.
const HasMarks = true

// MarkDownloaded has Gatekeeper check a file or folder before it is first opened.
func MarkDownloaded(path string) {
	value := fmt.Sprintf("0081;%08x;Shoal;", time.Now().Unix())        // flags, time, program and no event
	_ = unix.Lsetxattr(path, "com.apple.quarantine", []byte(value), 0) // a disk may have no attributes
}
