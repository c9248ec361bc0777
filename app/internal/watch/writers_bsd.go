//go:build !linux && !windows

package watch

// isWriting reports false, as this system does not tell.
func (writers) isWriting(string) bool { return false }
