package config

import (
	"path/filepath"
	"reflect"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Load reads a configuration file and the secrets that it names.
func Load(path string) (*Config, error) {
	text, err := input.Read(path)
	if err != nil {
		return nil, err
	}
	d := newDecoder(path)
	c, err := d.config(text)
	if err != nil {
		return nil, err
	}
	d.loadAPIFiles(&c.API)
	d.loadFleetKey(&c.Fleet)
	d.loadPasswords(c.BGP.Peers)
	if err := d.err(); err != nil {
		return nil, err
	}
	return c, nil
}

// Parse is Load for text at hand. It opens no file, so secrets stay empty.
func Parse(name string, data []byte) (*Config, error) {
	text, err := input.Decode(name, data)
	if err != nil {
		return nil, err
	}
	return newDecoder(name).config(text)
}

func (d *decoder) config(text string) (*Config, error) {
	root, err := input.YAML(d.file, text)
	if err != nil {
		return nil, err
	}
	c := Default()
	if root != nil {
		d.section(root, reflect.ValueOf(c).Elem(), "")
	}
	// Rules between keys would only repeat the faults of single values.
	if err := d.err(); err != nil {
		return nil, err
	}
	d.checkAPI(&c.API)
	d.checkSocket("flow.socket", c.Flow.Socket)
	d.checkBGP(&c.BGP)
	d.checkCodePoints(c.CodePoints)
	d.checkEVIs(c.EVIs)
	d.checkBindings(c.Bindings)
	d.checkUnreachability(c.Unreachability)
	d.checkUPA(c.UPA)
	d.checkFabric(c.Fabric)
	d.checkChecks(c.Checks)
	if err := d.err(); err != nil {
		return nil, err
	}
	if !d.has("frr.enabled") {
		c.FRR.Enabled = d.has("frr")
	}
	d.anchorPaths(c)
	return c, nil
}

// anchorPaths makes relative paths count from the file, not from wherever the
// agent was started.
func (d *decoder) anchorPaths(c *Config) {
	tls := &c.API.TLS
	paths := []*string{
		&c.API.Socket, &c.Flow.Socket, &c.FRR.VTYSocket, &c.Unreachability.StateFile,
		&tls.CertFile, &tls.KeyFile, &tls.ClientCAFile, &c.Fleet.KeyFile, &c.History.File,
	}
	for i := range c.API.Tokens {
		paths = append(paths, &c.API.Tokens[i].File)
	}
	for i := range c.BGP.Peers {
		paths = append(paths, &c.BGP.Peers[i].PasswordFile)
	}
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(d.file), *path)
		}
	}
}

// require reports each key that the section at path lacks.
func (d *decoder) require(path string, keys ...string) {
	for _, k := range keys {
		if !d.has(join(path, k)) {
			d.failf(path, "%s is missing", k)
		}
	}
}

// checkUnique reports a value that is in seen, and adds it. Zero values may repeat.
func checkUnique[T comparable](d *decoder, seen map[T]string, value T, path string) {
	var zero T
	if first, repeated := seen[value]; repeated && value != zero {
		d.failf(path, "the same as %s", first)
		return
	}
	seen[value] = path
}

func isDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }
