package host

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/launch"
	"github.com/shoal/shoal/app/internal/settings"
)

func TestEachWebServerAnswersBesideACrowdAndKeepsFewOfIt(t *testing.T) {
	const crowd, kept = 600, 256
	dir, ready, ended := t.TempDir(), make(chan struct{}), make(chan error, 1)
	flags := map[string]string{
		"listen": "127.0.0.1:0", "http": "127.0.0.1:0", "metrics": "127.0.0.1:0",
		"lan": "off", "portmap": "off", "mainline": "off",
	}
	cfg := Config{Layers: settings.Layers{Home: dir, Getenv: func(string) string { return "" }, Flags: flags}, Logger: slog.New(slog.DiscardHandler)}
	ctx, stop := context.WithCancel(t.Context())
	go func() { ended <- Foreground(ctx, cfg, func() { close(ready) }) }()
	select {
	case <-ready:
	case err := <-ended:
		t.Fatal(err)
	}
	defer func() {
		stop()
		fixture.OK(t, <-ended)
	}()
	client, err := launch.Connect(ctx, dir)
	fixture.OK(t, err)
	defer client.Close()
	status, err := client.Status(ctx)
	fixture.OK(t, err)
	endpoint, _, err := home.ReadEndpoint(dir)
	fixture.OK(t, err)

	for name, address := range map[string]string{"gateway": status.HTTP, "metrics": status.Metrics, "control API": endpoint.Address} {
		closed := make(chan struct{}, crowd)
		for range crowd {
			conn, err := net.Dial("tcp", address)
			fixture.OK(t, err)
			defer conn.Close()
			go func() {
				_, _ = conn.Read(make([]byte, 1))
				closed <- struct{}{}
			}()
		}
		response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + address)
		fixture.OK(t, err)
		fixture.OK(t, response.Body.Close())
		// The request took one place. Had timeouts made the room, the rest would follow at once.
		for range crowd - kept + 1 {
			<-closed
		}
		select {
		case <-closed:
			t.Errorf("the %s did not keep %d of the crowd", name, kept-1)
		case <-time.After(100 * time.Millisecond):
		}
	}
}
