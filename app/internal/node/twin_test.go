package node

import (
	"crypto/ed25519"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer"
)

func TestAFailingFetchNamesATwinThatMadeTheLink(t *testing.T) {
	r := start(t)
	contact := transfer.NewContact([20]byte{1}, [16]byte{2}, r.identity.Public().(ed25519.PublicKey))
	link := blocks.Link{ID: blocks.ID{3}, Name: "notes", Addrs: []blocks.Addr{contact.Addr()}}
	_, err := r.Fetch(t.Context(), api.FetchRequest{Link: link.String(), Dir: api.Text(t.TempDir()), TimeoutSeconds: 0.2}, quiet)
	wantFailure(t, err, api.CodeUnavailable, "shoal doctor --new-identity")
}
