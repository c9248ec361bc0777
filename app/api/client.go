package api

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/shoal/shoal/app/internal/wire"
)

// endReasonWait bounds how long a broken call waits to learn why the node has ended.
const endReasonWait = time.Second

// Client talks to one node, and is safe for concurrent use. While it is open, a
// node that was started in the background does not leave for being idle.
//
// A progress function may be nil. It is called on the caller's goroutine.
// Cancelling a call's context stops the work, and gives CodeInterrupted.
type Client struct {
	address, token string
	http           *http.Client

	hangUp context.CancelFunc
	// endReason is the node's reason for ending, if it gave one. It is set before
	// ended is closed.
	endReason *Error
	ended     chan struct{}
}

// Dial opens a client for the control API at address, a loopback host:port.
// The context bounds only the dialling.
func Dial(ctx context.Context, address, token string) (*Client, error) {
	session, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	c := &Client{
		address: address, token: token, hangUp: hangUp, ended: make(chan struct{}),
		// This transport has no proxy, and no kept connection on which to repeat a call.
		http: &http.Client{
			Transport:     &http.Transport{DisableKeepAlives: true, DisableCompression: true},
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	defer context.AfterFunc(ctx, hangUp)()
	body, err := c.open(session, wire.Session, nil)
	if err != nil {
		hangUp()
		close(c.ended)
		if _, refused := err.(*Error); refused { //nolint:errorlint // open does not wrap.
			return nil, err
		}
		if ctx.Err() != nil {
			return nil, interrupted()
		}
		return nil, &Error{CodeUnavailable, fmt.Sprintf("no node answers at %s", address)}
	}
	go func() {
		defer close(c.ended)
		defer body.Close()
		var last wire.Event[Progress, struct{}, Error]
		if json.NewDecoder(body).Decode(&last) == nil {
			c.endReason = last.Error
		}
	}()
	return c, nil
}

// Close lets the node go. It does not cancel calls that are under way.
func (c *Client) Close() error {
	c.hangUp()
	<-c.ended
	return nil
}

// open sends a request and returns the body of a successful answer. The error
// is an *Error if the node refused, and the transport's own otherwise.
func (c *Client) open(ctx context.Context, route wire.Route, body io.Reader) (io.ReadCloser, error) {
	method, path, _ := strings.Cut(string(route), " ")
	req, err := http.NewRequestWithContext(ctx, method, "http://"+c.address+path, body)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", "Bearer "+c.token)
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode == http.StatusOK {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	refusal := new(Error)
	if json.NewDecoder(io.LimitReader(resp.Body, 1<<20)).Decode(refusal) != nil || refusal.Message == "" {
		refusal = &Error{CodeUnavailable, fmt.Sprintf("what answers at %s is not a Shoal node (%s)", c.address, resp.Status)}
	}
	return nil, refusal
}

// explain turns what broke a call into words.
func (c *Client) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return interrupted()
	}
	if refusal, ok := err.(*Error); ok { //nolint:errorlint // A wrapped one is not the node's.
		return refusal
	}
	select {
	case <-c.ended:
		if c.endReason != nil {
			return c.endReason
		}
		return &Error{CodeUnavailable, "the node ended unexpectedly before the work was done; its log may say why. Run the command again to carry on"}
	case <-time.After(endReasonWait):
		return &Error{CodeFailed, fmt.Sprintf("the node broke off its answer (%v); its log may say why", err)}
	}
}

func interrupted() error { return &Error{CodeInterrupted, "interrupted"} }

// encode gives a request as one line.
func encode[Request any](request Request) (io.Reader, error) {
	line, err := json.Marshal(request)
	if err != nil {
		return nil, &Error{CodeInvalid, fmt.Sprintf("cannot encode the request: %v", err)}
	}
	return bytes.NewReader(append(line, '\n')), nil
}

// shortCall makes a short call.
func shortCall[Result any](ctx context.Context, c *Client, route wire.Route, request io.Reader) (Result, error) {
	var result Result
	body, err := c.open(ctx, route, request)
	if err == nil {
		defer body.Close()
		err = json.NewDecoder(body).Decode(&result)
	}
	if err != nil {
		return *new(Result), c.explain(ctx, err)
	}
	return result, nil
}

// shortCallWith makes a short call that has a request.
func shortCallWith[Result, Request any](ctx context.Context, c *Client, route wire.Route, request Request) (Result, error) {
	body, err := encode(request)
	if err != nil {
		return *new(Result), err
	}
	return shortCall[Result](ctx, c, route, body)
}
