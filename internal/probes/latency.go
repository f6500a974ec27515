package probes

import (
	"context"
	"fmt"
	"time"

	"github.com/nines/nines/monitor"
)

func checkLatency(limit time.Duration, probe monitor.Probe) error {
	if limit > timeoutOf(probe) {
		return fmt.Errorf("max_latency is %v, but the probe gives up after its timeout of %v", limit, timeoutOf(probe))
	}
	return checkTime("max_latency", limit)
}

// within is up while a request succeeds, and takes no longer than a limit that is not 0.
func (e *environment) within(limit time.Duration, request func(context.Context) error) prober {
	return func(ctx context.Context) monitor.Sample {
		began := e.clock.Now().Awake
		if err := request(ctx); err != nil && ctx.Err() != nil {
			return down(context.Cause(ctx)) // a library has its own words for a closed connection
		} else if err != nil {
			return down(err)
		}
		if took := e.clock.Now().Awake - began; limit > 0 && took > limit {
			return down(fmt.Errorf("took %v, over the max_latency of %v", took.Round(time.Microsecond), limit))
		}
		return up()
	}
}
