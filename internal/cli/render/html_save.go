package render

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"github.com/google/renameio/v2"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

// SaveCheck writes a check to a file in a format such as [HTML], unless the path
// is empty. A reader never sees half of a regular file.
func SaveCheck(path string, format func(io.Writer, health.Mesh) error, m health.Mesh) error {
	if path == "" {
		return nil
	}
	var content bytes.Buffer
	if err := format(&content, m); err != nil {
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
