package agent

import (
	"context"
	"io"
	"log/slog"
	"sync/atomic"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
)

// logSettings let a reload change the loggers that the parts already hold.
type logSettings struct {
	level  slog.LevelVar
	asJSON atomic.Bool
}

func (s *logSettings) configure(c config.Log) {
	s.level.Set(c.Level.Level())
	s.asJSON.Store(c.Format == config.LogJSON)
}

func (s *logSettings) logger(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: &s.level}
	return slog.New(logHandler{s, slog.NewTextHandler(w, options), slog.NewJSONHandler(w, options)})
}

type logHandler struct {
	settings   *logSettings
	text, json slog.Handler
}

func (h logHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.text.Enabled(ctx, level)
}

func (h logHandler) Handle(ctx context.Context, record slog.Record) error {
	if h.settings.asJSON.Load() {
		return h.json.Handle(ctx, record)
	}
	return h.text.Handle(ctx, record)
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logHandler{h.settings, h.text.WithAttrs(attrs), h.json.WithAttrs(attrs)}
}

func (h logHandler) WithGroup(name string) slog.Handler {
	return logHandler{h.settings, h.text.WithGroup(name), h.json.WithGroup(name)}
}
