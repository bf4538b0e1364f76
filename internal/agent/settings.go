package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// load reads and checks a configuration. The empty path stands for the default
// file, or for the defaults where that does not exist.
func load(path string) (*config.Config, error) {
	if path == "" {
		if _, err := os.Lstat(config.DefaultPath); errors.Is(err, fs.ErrNotExist) {
			return config.Default(), nil
		}
		path = config.DefaultPath
	}
	c, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	if err := sessions(c).Validate(); err != nil {
		return nil, fmt.Errorf("%s: bgp: %w", path, err)
	}
	if err := validateChecks(path, c.Checks); err != nil {
		return nil, err
	}
	return c, nil
}

// CheckConfig reads a file as the agent would, and returns its path.
func CheckConfig(path string) (string, error) {
	if path == "" {
		path = config.DefaultPath
	}
	_, err := load(path)
	return path, err
}

// Settings returns a configuration without its secrets, for commands that need
// its code points and names. The empty path stands for the default file, or for
// the defaults where this user cannot read that.
func Settings(path string) (*config.Config, error) {
	optional := path == ""
	if optional {
		path = config.DefaultPath
	}
	text, err := input.Read(path)
	switch {
	case optional && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)):
		return config.Default(), nil
	case err != nil:
		return nil, err
	}
	return config.Parse(path, []byte(text))
}
