package api

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// dyingNode answers a call with the given bytes, and then ends with no endReason.
func dyingNode(t *testing.T, answer string) *Client {
	t.Helper()
	dead := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/v1/session" {
			w.(http.Flusher).Flush()
			<-dead
			return
		}
		_, _ = io.WriteString(w, answer)
		close(dead)
	}))
	t.Cleanup(server.Close)
	client, err := Dial(t.Context(), server.Listener.Addr().String(), "token")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func TestCutStreamIsNeverTakenForWhole(t *testing.T) {
	const whole = `{"data":5}` + "\nhello" + `{"progress":{"phase":"downloading"}}` + "\n" + `{"result":{"size":5}}` + "\n"
	for cut := range len(whole) + 1 {
		var got bytes.Buffer
		result, err := dyingNode(t, whole[:cut]).Stream(t.Context(), FetchRequest{}, &got, nil)
		if cut == len(whole) {
			if err != nil || result.Size != 5 || got.String() != "hello" {
				t.Errorf("the whole stream gave %q, %+v, %v", &got, result, err)
			}
			continue
		}
		failure, ok := errors.AsType[*Error](err)
		if !ok || failure.Code != CodeUnavailable || !strings.Contains(failure.Message, "ended unexpectedly") {
			t.Errorf("cut after %q: %v", whole[:cut], err)
		}
	}
}

func TestDialKnowsAStrangerFromANode(t *testing.T) {
	server := httptest.NewServer(http.RedirectHandler("/elsewhere", http.StatusFound))
	defer server.Close()
	_, err := Dial(t.Context(), server.Listener.Addr().String(), "token")
	if err == nil || !strings.Contains(err.Error(), "not a Shoal node (302") {
		t.Errorf("got %v", err)
	}
}
