package render

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"github.com/google/renameio/v2"
)

// Save writes a value to a file in a format such as [HTML], unless the path
// is empty. A reader never sees half of a regular file.
func Save[T any](path string, format func(io.Writer, T) error, value T) error {
	if path == "" {
		return nil
	}
	var content bytes.Buffer
	if err := format(&content, value); err != nil {
		return err
	}
	const mode = 0o666
	var err error
	if info, absent := os.Lstat(path); absent == nil && !info.Mode().IsRegular() {
		err = os.WriteFile(path, content.Bytes(), mode) // a link, pipe or device must stay one
	} else {
		err = renameio.WriteFile(path, content.Bytes(), mode)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
