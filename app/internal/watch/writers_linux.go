package watch

import (
	"encoding/binary"
	"errors"
	"maps"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

// longestStall bounds the wait for a close that follows a write. A file can be
// truncated or given another time without being opened, and then none comes.
const longestStall = 10 * time.Minute

// writers tells which files are open for writing. The kernel says so only to a file's
// owner, so for other users' uploads it follows the writes and closes, which fsnotify hides.
type writers struct {
	inotify int
	dirs    map[int]string       // by watch; nil unless inotify is open
	written map[string]time.Time // the files that have not been closed since
}

func (w *writers) open() {
	if fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK); err == nil {
		w.inotify, w.dirs, w.written = fd, map[int]string{}, map[string]time.Time{}
	}
}

func (w *writers) close() {
	if w.dirs != nil {
		_ = unix.Close(w.inotify) // nothing was written
	}
}

func (w *writers) listen(dir string) {
	if w.dirs == nil {
		return
	}
	const mask = unix.IN_MODIFY | unix.IN_CLOSE_WRITE | unix.IN_DELETE | unix.IN_MOVE | unix.IN_EXCL_UNLINK
	if watch, err := unix.InotifyAddWatch(w.inotify, dir, mask); err == nil {
		w.dirs[watch] = dir
	}
}

// catchUp takes the events that have come.
func (w *writers) catchUp() {
	if w.dirs == nil {
		return
	}
	var buf [16 << 10]byte
	for range 64 { // a flood must not hold the watcher up
		n, err := unix.Read(w.inotify, buf[:])
		if err != nil {
			break
		}
		for rest := buf[:n]; len(rest) >= unix.SizeofInotifyEvent; {
			watch, mask := int(int32(binary.NativeEndian.Uint32(rest))), binary.NativeEndian.Uint32(rest[4:])
			end := unix.SizeofInotifyEvent + int(binary.NativeEndian.Uint32(rest[12:]))
			w.note(watch, mask, unix.ByteSliceToString(rest[unix.SizeofInotifyEvent:end]))
			rest = rest[end:]
		}
	}
	maps.DeleteFunc(w.written, func(_ string, at time.Time) bool { return time.Since(at) > longestStall })
}

func (w *writers) note(watch int, mask uint32, name string) {
	switch path := filepath.Join(w.dirs[watch], name); {
	case mask&unix.IN_Q_OVERFLOW != 0:
		clear(w.written) // their closes may have been lost
	case mask&unix.IN_IGNORED != 0:
		delete(w.dirs, watch)
	case mask&unix.IN_MODIFY != 0:
		w.written[path] = time.Now()
	default:
		delete(w.written, path)
	}
}

func (w *writers) isWriting(path string) bool {
	if writing, known := askKernel(path); known {
		return writing
	}
	return !w.written[path].IsZero()
}

// askKernel asks for a read lease, which is refused while the file is open for writing.
func askKernel(path string) (writing, known bool) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return false, false
	}
	defer func() { _ = unix.Close(fd) }() // this ends the lease
	var stat unix.Statfs_t
	if unix.Fstatfs(fd, &stat) != nil {
		return false, false
	}
	switch uint32(stat.Type) {
	case unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC:
		return false, false // these also refuse whenever their server has granted them no lease
	}
	_, err = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_RDLCK)
	writing = errors.Is(err, unix.EAGAIN)
	return writing, writing || err == nil
}
