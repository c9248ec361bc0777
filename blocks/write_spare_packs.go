package blocks

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/shoal/shoal/blocks/internal/chunk"
)

// A pack of which only some files are wanted cannot be verified from those
// files. So that a download can resume all the same, such packs are also kept
// whole in this file of the partial, until the commit.
const spareFile = "packs" + partialSuffix

// planSpares assigns an offset in spareFile to each needed block of which only
// some files are staged.
func (p *partial) planSpares(needed []int) {
	if _, taken := p.manifest.Find(spareFile); taken {
		return
	}
	p.spares = map[int]int64{}
	var offset int64
	for _, n := range needed {
		if !p.manifest.holdsOnlyMarked(n, p.staged) {
			p.spares[n], offset = offset, offset+int64(p.manifest.blocks[n].Size)
		}
	}
}

func (p *partial) keepSpare(n int, data []byte) error {
	offset, ok := p.spares[n]
	if !ok {
		return nil
	}
	file, err := p.top.OpenFile(spareFile, os.O_WRONLY|os.O_CREATE, 0o600)
	if err == nil {
		_, err = file.WriteAt(data, offset)
		err = errors.Join(err, file.Close())
	}
	return pathError("write", p.place().paths[0], err)
}

// eachSpare calls found with each spare that an earlier run has left intact.
func (p *partial) eachSpare(ctx context.Context, found func(hash Hash, data []byte) error) error {
	if len(p.spares) == 0 {
		return nil // always so for a single file, where top is the user's folder
	}
	file, err := p.top.Open(spareFile)
	if err != nil {
		return nil // the earlier run kept no packs
	}
	defer file.Close()
	buf := chunk.Borrow()
	defer chunk.Return(buf)
	for n, offset := range p.spares {
		block := p.manifest.blocks[n]
		if data := buf[:block.Size]; chunk.ReadFull(file, data, offset) == nil && block.Check(data) == nil {
			err = found(block.Hash, data)
		}
		if err != nil || ctx.Err() != nil {
			break
		}
	}
	return errors.Join(err, ctx.Err())
}

func (p *partial) dropSpares() error {
	if len(p.spares) == 0 {
		return nil
	}
	if err := p.top.Remove(spareFile); !errors.Is(err, fs.ErrNotExist) {
		return pathError("remove", p.place().paths[0], err)
	}
	return nil
}
