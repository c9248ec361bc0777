package blocks

import (
	"slices"
	"strings"
	"testing"
)

func TestWhatIsNoAddress(t *testing.T) {
	for _, text := range []string{"", "host", "host:0", "host:65536", ":80", "a b:80", "-x:80", strings.Repeat("x", maxHost+1) + ":80"} {
		if addr, err := ParseAddr(text); err == nil {
			t.Errorf("%q was read as %v", text, addr)
		}
	}
}

// checkAddrs requires that addresses survive both of their encodings.
func checkAddrs(t *testing.T, addrs []Addr) {
	t.Helper()
	if again, err := ParseAddrs(AppendAddrs(nil, addrs)); err != nil || !slices.Equal(again, addrs) {
		t.Fatalf("%v came back as %v, %v", addrs, again, err)
	}
	for _, addr := range addrs {
		if again, err := ParseAddr(addr.String()); err != nil || again != addr {
			t.Fatalf("%v came back as %v, %v", addr, again, err)
		}
	}
}

func FuzzAddrs(f *testing.F) {
	f.Add(AppendAddrs(nil, sampleLink.Addrs))
	f.Fuzz(func(t *testing.T, data []byte) {
		if addrs, err := ParseAddrs(data); err == nil {
			checkAddrs(t, addrs)
		}
	})
}

func FuzzAddrText(f *testing.F) {
	for _, text := range []string{"192.0.2.1:7462", "[::ffff:192.0.2.1]:1", "[fe80::1%eth0]:9", "box.example:80"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if addr, err := ParseAddr(text); err == nil {
			checkAddrs(t, []Addr{addr})
		}
	})
}
