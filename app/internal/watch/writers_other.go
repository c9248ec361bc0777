//go:build !linux

package watch

// writers tells which files are open for writing. Only on Linux does it have events to follow.
type writers struct{}

func (writers) open()         {}
func (writers) close()        {}
func (writers) listen(string) {}
func (writers) catchUp()      {}
