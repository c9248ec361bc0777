package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/visitors"
)

// site is a web server at the address that a setting gives, if it gives one.
type site struct {
	setting string
	handler http.Handler
	log     *slog.Logger

	wanted, bound string
	stop          func()
}

// moveTo serves at another address, or at none. If that is taken, the site is off.
func (s *site) moveTo(address string) error {
	if address == s.wanted {
		return nil
	}
	if s.close(); address == "" {
		return nil
	}
	listener, err := listenSite(s.setting, address)
	if err != nil {
		return err
	}
	life, end := context.WithCancel(context.Background())
	// Server.Close does not wait for handlers, and the node must outlive them.
	var answering sync.RWMutex
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			answering.RLock()
			defer answering.RUnlock()
			if life.Err() != nil {
				panic(http.ErrAbortHandler) // an empty answer would pass for an empty file
			}
			s.handler.ServeHTTP(w, r)
		}),
		BaseContext: func(net.Listener) context.Context { return life },
		// The timeout covers the body, which the server waits for before it answers.
		ReadTimeout: 10 * time.Second, IdleTimeout: 30 * time.Second, WriteTimeout: 2 * time.Minute, MaxHeaderBytes: 32 << 10,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	visitors.Bound(server)
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // it ends only through Close
	s.wanted, s.bound, s.stop = address, listener.Addr().String(), func() {
		end()
		_ = server.Close() // it has one listener, which is open
		serving.Wait()
		answering.Lock()
		defer answering.Unlock()
		s.log.Info("no longer serving", "setting", s.setting)
	}
	s.log.Info("serving", "setting", s.setting, "address", s.bound)
	return nil
}

func listenSite(setting, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		err = cause.Err
	}
	if err != nil {
		return nil, &api.Error{Code: api.CodeInvalid, Message: fmt.Sprintf("cannot listen on %s: %v; choose another address with `shoal config set %s`", address, err, setting)}
	}
	return listener, nil
}

func (s *site) close() {
	if s.stop != nil {
		s.stop()
	}
	s.wanted, s.bound, s.stop = "", "", nil
}
