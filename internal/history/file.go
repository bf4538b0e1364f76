package history

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"
)

// A file is the copy of a log on disk. Nothing that goes wrong with it stops the log.
type file struct {
	Settings
	log    *slog.Logger
	handle *os.File
	size   int
	// damage is what was wrong when it was opened, and failure why it is not being written.
	damage, failure atomic.Pointer[string]
}

func (f *file) isOpen() bool { return f.handle != nil }

// open closes the former file, and returns the events of the next. One that it cannot read stays untouched.
func (f *file) open(settings Settings) []Event {
	f.use(nil)
	f.Settings = settings
	f.damage.Store(nil)
	f.failure.Store(nil)
	if settings.File == "" {
		return nil
	}
	handle, err := openLocked(f.File)
	if err != nil && f.Optional {
		f.log.Info("the history will not survive a restart: set history.file", "error", err)
		return nil
	}
	if err != nil {
		f.fail(err)
		return nil
	}
	events, err := f.read(handle)
	if err != nil {
		handle.Close()
		f.fail(err)
		return nil
	}
	f.use(handle)
	return events
}

func (f *file) read(handle *os.File) ([]Event, error) {
	content, err := io.ReadAll(io.LimitReader(handle, MaxFileSize))
	if err != nil {
		return nil, err
	}
	events, damaged, err := decode(content)
	if damaged > 0 {
		warning := fmt.Sprintf("the history in %s was damaged: %d of its %d events were lost",
			f.File, damaged, damaged+len(events))
		f.log.Warn(warning)
		f.damage.Store(&warning)
	}
	return events, err
}

// openLocked keeps two agents from writing one file.
func openLocked(path string) (*os.File, error) {
	handle, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	if info, err := handle.Stat(); err != nil || !info.Mode().IsRegular() {
		handle.Close()
		return nil, errors.New("it is no regular file")
	}
	if errors.Is(unix.Flock(int(handle.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		handle.Close()
		return nil, errors.New("another agent is using it")
	}
	return handle, nil
}

func (f *file) use(handle *os.File) {
	if f.handle != nil {
		f.handle.Close()
	}
	f.handle = handle
}

// append reports whether the events were written. If not, the file must be replaced.
func (f *file) append(events []Event) bool {
	lines, fit := encodeLatest(events, MaxFileSize-f.size)
	if !fit || f.failure.Load() != nil {
		return false
	}
	f.size += len(lines)
	_, err := f.handle.Write(lines)
	return err == nil
}

// replace writes the file anew, and leaves room to append.
func (f *file) replace(events []Event) {
	lines, _ := encodeLatest(events, MaxFileSize*3/4)
	content := append(encodeHeader(), lines...)
	err := renameio.WriteFile(f.File, content, 0o600, renameio.WithTempDir(filepath.Dir(f.File)))
	if err != nil {
		f.fail(err)
		return
	}
	handle, err := openLocked(f.File)
	if err != nil {
		f.fail(err)
		return
	}
	f.use(handle)
	f.size = len(content)
	f.failure.Store(nil)
}

func (f *file) fail(err error) {
	warning := fmt.Sprintf("the history is not being saved in %s: %v", f.File, err)
	if f.failure.Swap(&warning) == nil {
		f.log.Warn(warning)
	}
}

func (f *file) warnings() []string {
	var warnings []string
	for _, warning := range []*string{f.damage.Load(), f.failure.Load()} {
		if warning != nil {
			warnings = append(warnings, *warning)
		}
	}
	return warnings
}
