package doctor

import (
	"context"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/recovery"
	"github.com/shoal/shoal/app/internal/twins"
)

// identity looks for twins. A visit to the group's members shows those among them.
func identity(ctx context.Context, config Config) finding {
	visit, stop := context.WithTimeout(ctx, answerWait)
	defer stop()
	_, _ = config.Group.Visit(visit, nil) // a home in no group has nobody to visit
	if sign, ok := config.Network.Twins.Own(twins.Memory); ok {
		return found(api.CheckWarning, "This home seems to be a copy of another, or to have one: %s (seen %s). Such twins count as one box, and take each other's calls through the Mainline DHT.", sign.What, humanize.Time(sign.When)).
			advise("To mend that, %s. If that was done on the other machine, this warning ends within a day.", twins.Mend)
	}
	if what := config.Network.Twins.Members(); what != "" {
		return found(api.CheckWarning, "A member's home has been copied: %s.", what).advise("To mend that, %s.", twins.Mend)
	}
	return found(api.CheckOK, "No other node has been seen with this home's identity.")
}

func lostIndex(dir string) finding {
	if kept := recovery.Kept(dir); len(kept) > 0 {
		return found(api.CheckWarning, "The index was damaged or missing, and has been replaced.").
			advise("%s Delete that folder to end this warning.", recovery.WayOn(kept[len(kept)-1]))
	}
	return found(api.CheckOK, "The index has not had to be replaced.")
}

// Settings is the check of a node's settings, given the warnings about them.
func Settings(warnings []string) api.Check {
	if len(warnings) > 0 {
		return found(api.CheckWarning, "%s", strings.Join(warnings, " ")).advise("Change a value with `shoal config set`, or where it was set.").named("settings")
	}
	return found(api.CheckOK, "No size or rate seems to lack its unit.").named("settings")
}
