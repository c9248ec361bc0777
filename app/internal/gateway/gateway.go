// Package gateway serves shares to browsers. /TOKEN/PATH is a file or a folder of
// the share whose link has that token, and there is no other page.
//
// Only the ID is taken from a token. Its addresses are a stranger's word, and are never dialled.
package gateway

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/shoal/shoal/app/internal/visitors"
	"github.com/shoal/shoal/blocks"
)

// maxRequests bounds the answers under way, each of which may hold some blocks in memory.
const maxRequests = 64

// ErrNotHeld says that neither the node nor its group's boxes hold a share.
var ErrNotHeld = errors.New("the share is not held here")

// Share is a share that can be served.
type Share struct {
	Manifest *blocks.Manifest
	// Name is empty if only the boxes hold it, as they do not know it.
	Name string
	// Read writes the bytes that Manifest.Stretch describes, verified.
	Read func(ctx context.Context, entry int, offset, length int64, out io.Writer) error
}

// Opener finds a share, or returns ErrNotHeld.
type Opener func(context.Context, blocks.ID) (Share, error)

type gateway struct {
	open   Opener
	log    *slog.Logger
	places chan struct{}
}

// New returns the gateway's handler. It logs no path, since that holds the token.
func New(open Opener, log *slog.Logger) http.Handler {
	return &gateway{open: open, log: log, places: make(chan struct{}, maxRequests)}
}

// visit is one request for a share that has been found.
type visit struct {
	Share
	w   http.ResponseWriter
	r   *http.Request
	log *slog.Logger
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", pagePolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("X-Robots-Tag", "noindex, nofollow")
	h.Set("Cache-Control", "private, no-cache")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		h.Set("Allow", "GET, HEAD")
		http.Error(w, "The gateway only gives files out.", http.StatusMethodNotAllowed)
		return
	}
	token, inside, hasSlash := strings.Cut(beforeToken.ReplaceAllString(r.URL.Path, ""), "/")
	link, err := blocks.ParseLink("shoal://" + token[:min(len(token), maxPasted)])
	if err != nil {
		http.Error(w, "There is nothing here. If you were given a link, it may be cut short or mistyped.", http.StatusNotFound)
		return
	}
	v := visit{w: w, r: r, log: g.log.With("key", link.ID.Key())}
	switch v.Share, err = g.open(r.Context(), link.ID); {
	case errors.Is(err, ErrNotHeld):
		http.Error(w, "This gateway does not hold that share. It may have been removed.", http.StatusNotFound)
	case err != nil:
		v.fail(err)
	default:
		g.answer(v, token, inside, hasSlash)
	}
}

// answer takes a place only now that the share is found, so made-up tokens take none.
func (g *gateway) answer(v visit, token, inside string, hasSlash bool) {
	select {
	case g.places <- struct{}{}:
		defer func() { <-g.places }()
	default:
		unavailable(v.w, "The gateway is busy. Try again in a moment.")
		return
	}
	dismiss := visitors.Admit(v.r)
	defer dismiss()
	switch {
	case !v.Manifest.IsFolder() && !strings.Contains(inside, "/"):
		v.file(0, v.topName(v.label(inside))) // what follows the token is the link's label
	case !hasSlash:
		redirect(v.w, url.PathEscape(token)+"/", v.r.URL.RawQuery)
	default:
		v.entry(inside)
	}
}

func (v visit) entry(inside string) {
	name, asFolder := strings.CutSuffix(inside, "/")
	entry, found := v.Manifest.Find(name)
	switch {
	case inside == "":
		v.folder(top)
	case !found && v.isLabel(v.label(inside)):
		redirect(v.w, "", url.Values{"name": {v.label(inside)}}.Encode())
	case !found || name == "":
		http.Error(v.w, "The share holds nothing of that name. Leave out all that follows the token to see what it holds.", http.StatusNotFound)
	case v.Manifest.Entries()[entry].Kind == blocks.Folder && asFolder:
		v.folder(entry)
	case v.Manifest.Entries()[entry].Kind == blocks.Folder:
		redirect(v.w, url.PathEscape(path.Base(name))+"/", v.r.URL.RawQuery)
	case v.Manifest.Entries()[entry].Kind.IsFile() && !asFolder:
		v.file(entry, path.Base(name))
	default:
		http.Error(v.w, "That is not a folder or a file. The gateway follows no symlinks.", http.StatusNotFound)
	}
}

// isLabel lets a folder's link work with only its scheme replaced. Where the name
// is not known, anything may be it, but only a browser gets a listing for what
// looks like a file: another program would save it as that file.
func (v visit) isLabel(text string) bool {
	if v.Name != "" || strings.Contains(text, "/") {
		return text == v.Name
	}
	return !strings.Contains(text, ".") || strings.Contains(v.r.Header.Get("Accept"), "text/html")
}

// topName names the share itself.
func (v visit) topName(label string) string {
	switch {
	case blocks.ValidName(label):
		return label
	case v.Name != "":
		return v.Name
	}
	return "shared"
}

// redirect is relative, so that it holds behind a proxy that adds a prefix.
func redirect(w http.ResponseWriter, to, query string) {
	if query != "" {
		to += "?" + query
	}
	w.Header().Set("Location", "./"+to)
	w.WriteHeader(http.StatusFound)
}

func unavailable(w http.ResponseWriter, text string) {
	w.Header().Set("Retry-After", "30")
	http.Error(w, text, http.StatusServiceUnavailable)
}

// fail keeps the cause from the visitor, as it may name the group's addresses.
func (v visit) fail(err error) {
	v.note(err)
	unavailable(v.w, "The share cannot be read now. Its files may have changed, or too few of its boxes are on.")
}

func (v visit) note(err error) {
	if v.r.Context().Err() == nil {
		v.log.Warn("the gateway cannot serve a share", "cause", err)
	}
}
