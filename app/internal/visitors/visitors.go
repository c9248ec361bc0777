// Package visitors keeps strangers from filling a web server with connections.
// Each stays in a lobby, where newcomers displace it, until a handler admits it.
package visitors

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoal/shoal/transfer/lobby"
)

// requestGrace lets a connection that waits for an answer outlast those that say nothing.
const requestGrace = 10 * time.Second

// bounds are generous to one source, as behind a proxy all visitors come from one.
var bounds = lobby.Bounds{Total: 512, PerSource: 256}

type visitorKey struct{}

// visitor is one connection.
type visitor struct {
	conn  net.Conn
	lobby *lobby.Lobby[*visitor]
	due   atomic.Pointer[time.Time]
}

func (v *visitor) Due() time.Time { return *v.due.Load() }

func (v *visitor) dueIn(grace time.Duration) { v.due.Store(new(time.Now().Add(grace))) }

func (v *visitor) enter() {
	from, _ := netip.ParseAddrPort(v.conn.RemoteAddr().String()) // a TCP address always parses
	for _, displaced := range v.lobby.Enter(v, from.Addr(), bounds) {
		_ = displaced.conn.Close() // the server cleans up after it
	}
}

// Bound gives a server that has not started its lobby.
func Bound(server *http.Server) {
	var waiting lobby.Lobby[*visitor]
	var byConn sync.Map
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		v := &visitor{conn: conn, lobby: &waiting}
		byConn.Store(conn, v)
		return context.WithValue(ctx, visitorKey{}, v)
	}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		known, _ := byConn.Load(conn)
		switch v := known.(*visitor); state {
		case http.StateNew:
			v.dueIn(0)
			v.enter()
		case http.StateActive:
			v.dueIn(requestGrace)
		case http.StateIdle:
			v.dueIn(0)
		case http.StateClosed, http.StateHijacked:
			waiting.Leave(v)
			byConn.Delete(conn)
		}
	}
}

// Admit takes a request's connection out of the lobby, so the caller must trust it or bound
// it in another way. The handler may call dismiss, which puts it back.
func Admit(r *http.Request) (dismiss func()) {
	v, ok := r.Context().Value(visitorKey{}).(*visitor)
	if !ok {
		return func() {}
	}
	v.lobby.Leave(v)
	return func() {
		v.dueIn(requestGrace) // the end of its answer has yet to leave
		v.enter()
	}
}
