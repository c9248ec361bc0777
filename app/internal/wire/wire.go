// Package wire names the routes and the framing of the control API, for both
// its server and its client.
//
// A short call answers with one JSON object, or with an error and a status
// that is not 200. A long call answers 200 at once, and then with one Event to
// a line. The last holds the result or the error, so a stream that ends without
// either has been cut.
package wire

// Route is a method and a path, in the form that http.ServeMux takes.
type Route string

// The routes of short calls.
const (
	Status Route = "GET /v1/status"
	Peers  Route = "GET /v1/peers"
	List   Route = "GET /v1/list"
	Remove Route = "POST /v1/remove"
	Block  Route = "POST /v1/block"
	Doctor Route = "POST /v1/doctor"
	Reload Route = "POST /v1/reload"
	// Settings answers with the settings that the node runs with.
	Settings Route = "GET /v1/settings"
	Stop     Route = "POST /v1/stop"

	Activity Route = "GET /v1/activity"
	Shares   Route = "GET /v1/shares"
	Download Route = "POST /v1/download"
	Pause    Route = "POST /v1/pause"
	Resume   Route = "POST /v1/resume"
	Cancel   Route = "POST /v1/cancel"

	Group       Route = "GET /v1/group"
	GroupCreate Route = "POST /v1/group/create"
	GroupJoin   Route = "POST /v1/group/join"
	GroupInvite Route = "POST /v1/group/invite"
	GroupLeave  Route = "POST /v1/group/leave"
)

// The routes of long calls.
const (
	// Session lasts as long as a client does, and keeps a background node from
	// leaving. Its one event is the error that says why the node has ended.
	Session Route = "GET /v1/session"
	Share   Route = "POST /v1/share"
	Preview Route = "POST /v1/preview"
	// Upload takes a request on one line, and then the bytes to share.
	Upload  Route = "POST /v1/upload"
	Fetch   Route = "POST /v1/fetch"
	Stream  Route = "POST /v1/stream"
	Inspect Route = "POST /v1/inspect"
	Verify  Route = "POST /v1/verify"
	Search  Route = "POST /v1/search"
	Health  Route = "POST /v1/health"
	Repair  Route = "POST /v1/repair"
)

// Event is one line of a long call's answer, with one field set. The types are
// parameters because package api, which defines them, imports this one.
type Event[Progress, Result, Error any] struct {
	Progress *Progress `json:"progress,omitempty"`
	// Data is the number of raw bytes of a streamed file that follow the line.
	Data   int64   `json:"data,omitempty"`
	Result *Result `json:"result,omitempty"`
	Error  *Error  `json:"error,omitempty"`
}

// Selection is the request of Verify, Health and Repair.
type Selection[Text ~string] struct {
	Share Text `json:"share"`
}
