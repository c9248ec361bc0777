package message

import (
	"bytes"
	"reflect"
	"testing"
)

// fuzzCodec checks that whatever decodes does so alike when it is encoded again, and has not grown.
func fuzzCodec[T any](f *testing.F, vector string, decode func([]byte) (T, error), encode func(T) []byte) {
	f.Add(vectors(f)[vector])
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := decode(data)
		if err != nil {
			return
		}
		encoded := encode(first)
		if second, err := decode(encoded); err != nil || len(encoded) > len(data) || !reflect.DeepEqual(first, second) {
			t.Errorf("%+v has become %+v (%v)", first, second, err)
		}
	})
}

func FuzzRecord(f *testing.F)  { fuzzCodec(f, "listening", decodeRecord, Record.encode) }
func FuzzMailbox(f *testing.F) { fuzzCodec(f, "mailbox", ParseMailbox, Mailbox.Encode) }
func FuzzCall(f *testing.F)    { fuzzCodec(f, "call", decodeCall, Call.encode) }
func FuzzAnswer(f *testing.F)  { fuzzCodec(f, "answer", decodeAnswer, encodeAnswer) }

// fuzzSeal checks that only the bytes that were sealed open.
func fuzzSeal(f *testing.F, vector string, opens func([]byte) bool) {
	sealed := vectors(f)[vector]
	f.Add(sealed)
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := opens(data); got != bytes.Equal(data, sealed) {
			t.Errorf("%x opens: %v", data, got)
		}
	})
}

func FuzzSealedRecord(f *testing.F) {
	fuzzSeal(f, "sealed-record", func(data []byte) bool {
		_, err := OpenRecord(identity.Secret, data)
		return err == nil
	})
}

func FuzzSealedCall(f *testing.F) {
	fuzzSeal(f, "sealed-call", func(data []byte) bool {
		_, _, err := callKey.Open(data)
		return err == nil
	})
}

func FuzzSealedAnswer(f *testing.F) {
	_, exchange, _ := callKey.Open(vectors(f)["sealed-call"])
	fuzzSeal(f, "sealed-answer", func(data []byte) bool {
		_, ok := exchange.FindAnswer([][]byte{data})
		return ok
	})
}
