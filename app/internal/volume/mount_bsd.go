//go:build unix && !linux

package volume

func isMountRoot(string) (is, known bool) { return false, false }
