package visitors

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestACrowdDisplacesOnlyThoseWhoAreNotAdmitted(t *testing.T) {
	const crowd = 400
	for name, says := range map[string]string{
		"silent":          "",
		"idle":            "GET / HTTP/1.1\r\nHost: a\r\n\r\n",
		"owing its body":  "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n",
		"dismissed again": "GET /brief HTTP/1.1\r\nHost: a\r\n\r\n",
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				switch r.URL.Path {
				case "/trusted":
					Admit(r)
				case "/brief":
					Admit(r)()
				}
			}))
			Bound(server.Config)
			server.Start()
			t.Cleanup(server.Close)
			dial := func() net.Conn {
				conn, err := net.Dial("tcp", server.Listener.Addr().String())
				ok(t, err)
				t.Cleanup(func() { _ = conn.Close() })
				ok(t, conn.SetDeadline(time.Now().Add(time.Minute)))
				return conn
			}
			ask := func(conn net.Conn) {
				t.Helper()
				_, err := io.WriteString(conn, "GET /trusted HTTP/1.1\r\nHost: a\r\n\r\n")
				ok(t, err)
				response, err := http.ReadResponse(bufio.NewReader(conn), nil)
				ok(t, err)
				ok(t, response.Body.Close())
			}
			trusted := dial()
			ask(trusted)
			ended := make(chan error, crowd)
			for range crowd {
				conn := dial()
				_, _ = io.WriteString(conn, says) // it may have been displaced already
				go func() {
					_, err := io.Copy(io.Discard, conn)
					ended <- err
				}()
			}
			for range crowd - bounds.PerSource {
				if errors.Is(<-ended, os.ErrDeadlineExceeded) {
					t.Fatal("more connections stay open than one source may have")
				}
			}
			ask(trusted)
			ask(dial())
		})
	}
}
