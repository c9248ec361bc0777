// Package api is the contract between a Shoal node and its clients: the types
// that cross the control API, and a Client that speaks it.
//
// The API is HTTP and JSON on loopback, under /v1, with a bearer token. Package
// app finds or starts a home's node and returns a Client for it. Failures are
// of type *Error, whose Code is for programs and whose Message is for people.
package api
