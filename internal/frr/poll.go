package frr

import (
	"context"
	"log/slog"
	"reflect"
	"time"

	"github.com/lsp-ping/lsp-ping/validate"
)

// Poll reads Bindings at once and then after each interval, until ctx ends.
// It calls update with the first reading and with each that differs from the
// one before; update must not change the slice.
func (c Client) Poll(ctx context.Context, interval time.Duration, log *slog.Logger, update func([]validate.Binding)) {
	var last []validate.Binding
	var lastFault string
	for first := true; ; first = false {
		bindings, err := c.Bindings(ctx)
		if ctx.Err() != nil {
			return
		}
		fault := ""
		if err != nil {
			fault = err.Error()
		}
		if fault != lastFault && err != nil {
			log.Warn("cannot read labels from FRR", "error", err)
		}
		if first || !reflect.DeepEqual(bindings, last) {
			log.Log(ctx, levelOfChange(len(last), len(bindings)), "labels read from FRR", "bindings", len(bindings), "vty_socket", c.Dir)
			update(bindings)
		}
		last, lastFault = bindings, fault
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
	}
}

// levelOfChange keeps routing churn out of the log, but not the loss of all labels.
func levelOfChange(before, after int) slog.Level {
	if before == 0 || after == 0 {
		return slog.LevelInfo
	}
	return slog.LevelDebug
}
