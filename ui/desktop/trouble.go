package desktop

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

// forTerminal matches advice that names a command or a flag.
var forTerminal = regexp.MustCompile("`shoal |(^| )(--[a-z]|-o )")

// windowAdvice gives what to do here in the place of some of that advice.
var windowAdvice = [][2]string{
	{"--move", "to take it all to another group, choose Move instead"},
	{"shoal group create", "start or join one on the Network page"},
	{"shoal group join", "ask for an invite, and join on the Network page"},
	{"shoal config set store", "give the group more space in the Settings of its computers"},
}

// plain gives an error as a sentence for someone who has no terminal. No error is no words.
func plain(err error) string {
	if err == nil {
		return ""
	}
	clauses := strings.Split(err.Error(), "; ")
	kept := []string{clauses[0]}
	for _, clause := range clauses[1:] {
		if i := slices.IndexFunc(windowAdvice, func(a [2]string) bool { return strings.Contains(clause, a[0]) }); i >= 0 {
			kept = append(kept, windowAdvice[i][1])
		} else if !forTerminal.MatchString(clause) {
			kept = append(kept, clause)
		}
	}
	return capital(strings.TrimSuffix(words.Escape(strings.Join(kept, "; ")), ".")) + "."
}

func hasCode(err error, code api.Code) bool {
	failure, ok := errors.AsType[*api.Error](err)
	return ok && failure.Code == code
}

func troubleWords(err error) string {
	if hasCode(err, api.CodeUnavailable) || hasCode(err, api.CodeReplaced) || hasCode(err, api.CodeInterrupted) {
		return "Shoal's background service has stopped, and is being started again. Nothing is lost."
	}
	return "Shoal's background service cannot start, and is being tried again. " + plain(err)
}
