// Package config reads and checks the agent's configuration file and the
// targets file of a fabric check.
//
// Reading is strict: an unknown key is an error, and every error names the
// file, the line and the cause. Values are parsed from the text that was
// typed, never from the type that YAML would guess for it.
package config
