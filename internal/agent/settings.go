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
	path = configFile(path)
	if path == "" {
		return config.Default(), nil
	}
	c, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	if err := check(path, c); err != nil {
		return nil, err
	}
	return c, nil
}

// configFile puts the default file in place of the empty path, if that file exists.
func configFile(path string) string {
	if path != "" {
		return path
	}
	if _, err := os.Lstat(config.DefaultPath); errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	return config.DefaultPath
}

// check has the services judge their parts of a configuration.
func check(path string, c *config.Config) error {
	if err := sessions(c).Validate(); err != nil {
		return fmt.Errorf("%s: bgp: %w", path, err)
	}
	return nil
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
