package disk

import (
	"io/fs"
	"time"
)

// Stamp is what changes when a file is written to. The zero Stamp is no file's.
type Stamp struct {
	Size int64
	// Modified and Changed are in Unix nanoseconds. A program can set the first
	// back, but not the second.
	Modified, Changed int64
}

// StampOf returns the stamp of a file. On Windows it lacks the change time, which
// StampAt and StampOfOpen add.
func StampOf(info fs.FileInfo) Stamp {
	return Stamp{Size: info.Size(), Modified: info.ModTime().UnixNano(), Changed: changeTime(info)}
}

// Unsettled returns for how much longer a write could leave the stamp as it is,
// because the file system's clock has not ticked since the last one.
func (s Stamp) Unsettled(now time.Time) time.Duration {
	tick := 12 * time.Millisecond // the slowest kernel timer runs at 100 Hz
	if s.Changed%int64(time.Second) == 0 {
		tick = 2 * time.Second // FAT
	}
	age := now.Sub(time.Unix(0, s.Changed))
	if age < -tick {
		return 0 // another machine's clock: waiting would prove nothing
	}
	return max(0, tick-age)
}
