package control

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/visitors"
)

// guard turns away web pages, which can reach loopback directly or under a name
// that they have rebound to it, and other users, who cannot read the token.
func guard(token string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		origin := r.Header.Get("Origin")
		scheme, shown, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		switch {
		case !isLoopbackHost(r.Host) || origin != "" && origin != "http://"+r.Host:
			refuse(w, http.StatusForbidden, "the control API takes no requests from other hosts or from web pages")
		case !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare([]byte(shown), []byte(token)) != 1:
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "the token is missing or wrong; the node keeps it in control.json in its home")
		default:
			visitors.Admit(r)
			next.ServeHTTP(w, r)
		}
	})
}

func isLoopbackHost(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

func refuse(w http.ResponseWriter, status int, message string) {
	// Without this, the server would read the request's body before it answers.
	w.Header().Set("Connection", "close")
	writeJSON(w, status, &api.Error{Code: api.CodeInvalid, Message: message})
}
