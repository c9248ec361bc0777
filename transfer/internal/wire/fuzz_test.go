package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"runtime"
	"slices"
	"testing"
)

func frameOf(kind Type, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{byte(kind)}, uint32(len(payload))), payload...)
}

// sample is a message, and a way to read another of its type.
type sample struct {
	Message
	read func(frame []byte) (Message, error)
}

func sampleOf[M Message](m M) sample {
	return sample{m, func(frame []byte) (Message, error) { return Expect[M](NewReader(bytes.NewReader(frame))) }}
}

func samples() []sample {
	b, items := []byte{1, 2}, []uint32{0, 70_000}
	list, approach := [][]byte{b, b}, Approach{b, b}
	return []sample{
		sampleOf(Refused{NoRoom}), sampleOf(Open{b, b, b}), sampleOf(Opened{b, true, list, b, 1, true}),
		sampleOf(Get{items}), sampleOf(Cancel{items}), sampleOf(Failed{1, Changed}), sampleOf(Have{items}),
		sampleOf(Serving{1}), sampleOf(Peers{b}), sampleOf(Suspect{1}),
		sampleOf(Hello{b}), sampleOf(Welcome{b, 3, 2, 1, Introduce{b, b}, false}), sampleOf(Introduce{b, b}), sampleOf(Survey{b}),
		sampleOf(Holdings{[]Holding{{b, b, 1, 2, false}}, true}), sampleOf(Recall{list}), sampleOf(Free{list}),
		sampleOf(Put{b, b, 1, 2}), sampleOf(Accepted{1}), sampleOf(Commit{b}), sampleOf(Done{}),
		sampleOf(Probe{b, 1}), sampleOf(Probed{b}), sampleOf(CallBack{b}), sampleOf(Befriend{}), sampleOf(Call{b, b, approach}),
		sampleOf(Called{b}), sampleOf(Answer{b, approach}), sampleOf(Matched{b, b, approach, b}), sampleOf(Meet{b, b, b}),
	}
}

func FuzzMessages(f *testing.F) {
	all := samples()
	for i, s := range all {
		frame, err := Append(nil, s.Message)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(uint8(i), frame[headerSize:])
	}
	f.Fuzz(func(t *testing.T, which uint8, payload []byte) {
		s := all[int(which)%len(all)]
		m, err := s.read(frameOf(s.Type(), payload))
		if err != nil {
			if !errors.Is(err, ErrProtocol) {
				t.Fatalf("%v is no ErrProtocol", err)
			}
			return
		}
		frame, err := Append(nil, m)
		if err != nil {
			return // the fields that were left out have outgrown the frame
		}
		back, errRead := s.read(frame)
		if again, err := Append(nil, back); errRead != nil || err != nil || !bytes.Equal(again, frame) {
			t.Fatalf("%+v came back as %+v, %v, %v", m, back, errRead, err)
		}
	})
}

func FuzzFrames(f *testing.F) {
	f.Add(slices.Concat(NewDataFrame().Seal(1, 5000, true, true), frameOf(0xff, []byte("?")), NewDataFrame().Seal(2, 9, false, false)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		const room = 6000
		r, buf := NewReader(bytes.NewReader(stream)), make([]byte, room+1)
		for at := 0; ; {
			kind, err := r.Next()
			if err != nil {
				return
			}
			if kind != Type(stream[at]) || r.Size() > MaxFrame {
				t.Fatalf("a frame of type %d and %d bytes was found at %d", kind, r.Size(), at)
			}
			if at += r.Size(); kind != TypeData {
				continue
			}
			if n, _ := r.AnyData(buf[:room]); n > room || buf[room] != 0 {
				t.Fatalf("%d bytes ran past their room", n)
			}
		}
	})
}

func FuzzData(f *testing.F) {
	f.Add(bytes.Repeat([]byte("shoal "), 100), true)
	f.Fuzz(func(t *testing.T, data []byte, squeeze bool) {
		frame := NewDataFrame()
		defer frame.Release()
		size := copy(frame.Payload(), data)
		room := make([]byte, size)
		if n, err := readData(frame.Seal(1, size, true, squeeze), room); err != nil || !bytes.Equal(room[:n], data[:size]) {
			t.Fatalf("%d bytes came back as %d others, %v", size, n, err)
		}
	})
}

func TestClaimedSizesAreRefusedWithoutAllocating(t *testing.T) {
	tooMany, err := Append(nil, Get{Items: make([]uint32, MaxList+1)})
	if err != nil {
		t.Fatal(err)
	}
	data := func(packed []byte) []byte { return frameOf(TypeData, append([]byte{0, 0, 0, 0, flagZstd}, packed...)) }
	room := make([]byte, 2<<20)
	for name, frame := range map[string][]byte{
		"a frame of 4 GiB":        {byte(TypeGet), 0xff, 0xff, 0xff, 0xff},
		"a list past the limit":   tooMany,
		"a list of 2 billion":     frameOf(TypeGet, []byte{0xa1, 1, 0x9a, 0x7f, 0xff, 0xff, 0xff}),
		"a string of 2 GiB":       frameOf(TypeGet, []byte{0xa1, 2, 0x5a, 0x7f, 0xff, 0xff, 0xff}),
		"deep nesting":            frameOf(TypeGet, slices.Concat([]byte{0xa1, 2}, bytes.Repeat([]byte{0x81}, 100_000), []byte{0})),
		"zstd that yields 16 MiB": data(zstdEncoder().EncodeAll(make([]byte, 16<<20), nil)),
		"zstd that claims 2 GiB":  data([]byte{0x28, 0xb5, 0x2f, 0xfd, 0xa0, 0xff, 0xff, 0xff, 0x7f, 1, 0, 0}),
		"zstd that claims nothing": data(slices.Concat([]byte{0x28, 0xb5, 0x2f, 0xfd, 0, 0x38},
			bytes.Repeat([]byte{0x02, 0x00, 0x10, 0}, 10_000), []byte{1, 0, 0})), // each block is a run of 128 KiB
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if Type(frame[0]) == TypeData {
			_, err = readData(frame, room)
		} else {
			_, err = Expect[Get](NewReader(bytes.NewReader(frame)))
		}
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrProtocol) || taken > 2<<20 {
			t.Errorf("%s gave %v, and took %d bytes", name, err, taken)
		}
	}
}
