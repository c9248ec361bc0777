package watch

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/shoal/shoal/app/internal/fixture"
)

func TestEventsTellOfAWriterWhereTheKernelGrantsNoLease(t *testing.T) {
	var w writers
	w.open()
	defer w.close()
	dir := t.TempDir()
	w.listen(dir)
	file, err := os.Create(filepath.Join(dir, "upload"))
	fixture.OK(t, err)
	_, err = file.WriteString("half")
	fixture.OK(t, err)
	if w.catchUp(); w.written[file.Name()].IsZero() {
		t.Error("the write is not noticed")
	}
	fixture.OK(t, file.Close())
	if w.catchUp(); len(w.written) > 0 {
		t.Error("the close is not noticed")
	}
}
