package gateway

import (
	"archive/zip"
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/shoal/shoal/app/internal/fixture"
	"github.com/shoal/shoal/blocks"
)

func get(gateway http.Handler, id blocks.ID, rest string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	token := strings.TrimPrefix(blocks.Link{ID: id}.String(), "shoal://")
	gateway.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/"+token+rest, nil))
	return answer
}

func TestNoEntryOfAZipLeadsOutOfItsFolder(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot hold files with these names")
	}
	dir := t.TempDir()
	for _, name := range []string{`..\..\up`, "C:drive"} {
		fixture.OK(t, os.WriteFile(filepath.Join(dir, name), nil, 0o644))
	}
	fixture.OK(t, os.Symlink("C:drive", filepath.Join(dir, "link")))
	m := fixture.Scan(t, dir).Manifest()
	gateway := New(func(context.Context, blocks.ID) (Share, error) { return Share{Manifest: m, Name: "Trip"}, nil }, fixture.Log)

	body := get(gateway, m.ID(), "/?zip").Body.Bytes()
	archive, err := zip.NewReader(bytes.NewReader(body), int64(len(body)))
	fixture.OK(t, err)
	var names []string
	for _, file := range archive.File {
		names = append(names, file.Name)
	}
	if want := []string{"Trip/.._.._up", "Trip/C_drive"}; !slices.Equal(names, want) {
		t.Errorf("the zip holds %q, want %q", names, want)
	}
}

func TestRequestsBeyondTheLimitAreTurnedAway(t *testing.T) {
	m := fixture.File(t, "x").Manifest()
	synctest.Test(t, func(t *testing.T) {
		diskReady := make(chan struct{})
		gateway := New(func(context.Context, blocks.ID) (Share, error) {
			return Share{Manifest: m, Read: func(_ context.Context, _ int, _, _ int64, out io.Writer) error {
				<-diskReady
				_, err := io.WriteString(out, "x")
				return err
			}}, nil
		}, fixture.Log)
		statuses := make(chan int, maxRequests+1)
		for range maxRequests + 1 {
			go func() { statuses <- get(gateway, m.ID(), "").Code }()
		}
		synctest.Wait()
		if len(statuses) != 1 || <-statuses != http.StatusServiceUnavailable {
			t.Error("want just one request turned away as busy")
		}
		close(diskReady)
		synctest.Wait()
		if status := get(gateway, m.ID(), "").Code; status != http.StatusOK {
			t.Errorf("once the others are done, a request gets %d", status)
		}
	})
}

func TestMadeUpTokensKeepNoShareFromBeingServed(t *testing.T) {
	m := fixture.File(t, "").Manifest()
	synctest.Test(t, func(t *testing.T) {
		boxesAnswer := make(chan struct{})
		defer close(boxesAnswer)
		gateway := New(func(_ context.Context, id blocks.ID) (Share, error) {
			if id != m.ID() {
				<-boxesAnswer
				return Share{}, ErrNotHeld
			}
			return Share{Manifest: m, Read: func(context.Context, int, int64, int64, io.Writer) error { return nil }}, nil
		}, fixture.Log)
		for i := range byte(100) {
			go get(gateway, blocks.ID{i}, "")
		}
		synctest.Wait()
		if status := get(gateway, m.ID(), "").Code; status != http.StatusOK {
			t.Errorf("a share that is held gets %d", status)
		}
	})
}
