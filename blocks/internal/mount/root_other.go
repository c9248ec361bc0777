//go:build !linux

package mount

func isMountRoot(string) bool { return false }
