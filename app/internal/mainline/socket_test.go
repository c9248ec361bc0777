package mainline

import (
	"net"
	"testing"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

func TestOnlyTheAskedNodesAnswerIsTaken(t *testing.T) {
	node, nodeAddr := listenOnLoopback(t)
	other, _ := listenOnLoopback(t)
	c := loopbackClient(t, nodeAddr.String())
	read := make(chan Item, 1)
	go func() {
		item, _, _ := c.Get(t.Context(), nodeAddr, testTarget, 0)
		read <- item
	}()
	buffer := make([]byte, krpc.MaxDatagram)
	n, client, err := node.ReadFromUDPAddrPort(buffer)
	query, ok := krpc.Decode(buffer[:n])
	if !ok {
		t.Fatalf("got %q: %v", buffer[:n], err)
	}
	reply := func(transaction string, seq int64) []byte {
		return krpc.Message{Transaction: transaction, Kind: krpc.KindReply, Reply: &krpc.Reply{ID: testID.Field(), Item: krpc.Sign(testKey, seq, nil)}}.Encode()
	}
	for _, d := range []struct {
		from *net.UDPConn
		data []byte
	}{
		{node, []byte("d1:yi1ee")},
		{node, []byte("d1:rd6:valuesl0:ee1:y1:re")},
		{node, query.Encode()},
		{other, reply(query.Transaction, 1)},
		{node, reply("other", 2)},
		{node, reply(query.Transaction, 3)},
	} {
		if _, err := d.from.WriteToUDPAddrPort(d.data, client); err != nil {
			t.Fatal(err)
		}
	}
	if item := <-read; item.Seq != 3 {
		t.Errorf("it read %v", item)
	}
}
