package sockets

import (
	"net"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shoal/shoal/index"
)

func TestChoose(t *testing.T) {
	for all, want := range map[string]string{
		"":                   "127.0.0.1",
		"127.0.0.1 ::1":      "127.0.0.1",
		"127.0.0.1 10.0.0.2": "10.0.0.2",
		"10.0.0.2 10.1.0.2 10.2.0.2 10.3.0.2 2001:db8::1 2001:db8::2": "2001:db8::1 10.0.0.2 10.1.0.2",
	} {
		var ips []netip.Addr
		for text := range strings.FieldsSeq(all) {
			ips = append(ips, netip.MustParseAddr(text))
		}
		var got []string
		for _, ip := range choose(ips) {
			got = append(got, ip.String())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("of %q it chose %q", all, got)
		}
	}
}

func TestAPickedPortIsRememberedAndANamedOneIsNotTraded(t *testing.T) {
	x, err := index.Open(filepath.Join(t.TempDir(), "index.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer x.Close()
	open := func() (net.Listener, func()) {
		tcp, udp, err := listen("127.0.0.1:0", x)
		if err != nil {
			t.Fatal(err)
		}
		return tcp, func() { _, _ = tcp.Close(), udp.Close() }
	}
	first, closeFirst := open()
	defer closeFirst()
	if _, _, err := listen(first.Addr().String(), x); err == nil || !strings.Contains(err.Error(), "cannot listen on "+first.Addr().String()) {
		t.Errorf("a taken port gave %v", err)
	}
	second, closeSecond := open()
	closeSecond()
	third, closeThird := open()
	closeThird()
	if second.Addr().String() == first.Addr().String() || third.Addr().String() != second.Addr().String() {
		t.Errorf("listened on %v, %v and %v", first.Addr(), second.Addr(), third.Addr())
	}
}
