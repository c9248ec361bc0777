package serve

import (
	"testing"
	"time"
)

func TestALinkIsJudgedByItsRoundTripAndThenByItsRecentWrites(t *testing.T) {
	if near := newSpeedMeter(time.Millisecond); near.slow() {
		t.Error("a near link starts as slow")
	}
	meter := newSpeedMeter(100 * time.Millisecond)
	if !meter.slow() {
		t.Error("a far link starts as fast")
	}
	const frame = 128 << 10
	for _, speed := range []int{2 * slowLink, slowLink / 2, 2 * slowLink} {
		for range 4 * speedWindow / frame {
			meter.add(frame, frame*time.Second/time.Duration(speed))
		}
		if slow := meter.slow(); slow != (speed < slowLink) {
			t.Errorf("at %d bytes a second, slow is %v", speed, slow)
		}
	}
}
