//go:build !darwin && !windows

package disk

// HasMarks says whether this system marks what has been downloaded.
const HasMarks = false

// MarkDownloaded does nothing on this system.
func MarkDownloaded(string) {}
