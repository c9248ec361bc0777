package gateway

import (
	"context"
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
)

func TestAddressesAreReadAsChatProgramsPassThemOn(t *testing.T) {
	m := fixture.File(t, "").Manifest()
	gateway := New(func(context.Context, blocks.ID) (Share, error) {
		return Share{Manifest: m, Name: "report.pdf", Read: func(context.Context, int, int64, int64, io.Writer) error { return nil }}, nil
	}, fixture.Log)
	token := strings.TrimPrefix(blocks.Link{ID: m.ID()}.String(), "shoal://")
	for address, want := range map[string]string{
		"/TOKEN.": "report.pdf", "/TOKEN/report.pdf.": "report.pdf", "/TOKEN/report.pdf%E2%80%9D": "report.pdf", "/shoal://TOKEN/report.pdf": "report.pdf",
		"/TOKEN/other.pdf),": "other.pdf", "/TOKEN/end%2E": "end.", "/TOKEN/a%20(1).pdf?fbclid=x": "a (1).pdf",
	} {
		answer := httptest.NewRecorder()
		gateway.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, strings.Replace(address, "TOKEN", token, 1), nil))
		_, params, _ := mime.ParseMediaType(answer.Header().Get("Content-Disposition"))
		if answer.Code != http.StatusOK || params["filename"] != want {
			t.Errorf("%s gives %d and the name %q, want %q", address, answer.Code, params["filename"], want)
		}
	}
}

func TestAFoldersAddressMayEndASentence(t *testing.T) {
	m := fixture.Scan(t, t.TempDir()).Manifest()
	gateway := New(func(context.Context, blocks.ID) (Share, error) { return Share{Manifest: m, Name: "Trip"}, nil }, fixture.Log)
	if to := get(gateway, m.ID(), "/Trip).").Header().Get("Location"); to != "./?name=Trip" {
		t.Errorf("it leads to %q", to)
	}
}
