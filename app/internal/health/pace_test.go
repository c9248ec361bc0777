package health

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyATrickleEndsACheck(t *testing.T) {
	for name, c := range map[string]struct {
		perSecond       int64
		connected, want bool
	}{
		"five bytes a second": {5, true, true},
		"a slow line":         {20_000, true, false},
		"a silent holder":     {0, true, false},
		"other traffic":       {5, false, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithTimeout(t.Context(), time.Minute)
			defer stop()
			start := time.Now()
			received := func() (int64, bool) { return int64(time.Since(start).Seconds()) * c.perSecond, c.connected }
			if got := isTrickle(ctx, received); got != c.want {
				t.Errorf("%s: got %v", name, got)
			}
		})
	}
}
