// Package version names the release that a binary was built from.
package version

import "runtime/debug"

// release is the version that the source tree is at.
const release = "0.1.0"

// Number returns the release, such as "0.1.0".
func Number() string { return release }

// Commit returns the start of the revision that the binary was built from, with
// a "+" if the tree had changes, or "" if the build did not record one.
func Commit() (commit string) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return ""
	}
	var modified string
	for _, s := range info.Settings {
		switch {
		case s.Key == "vcs.revision":
			commit = s.Value[:min(len(s.Value), 12)]
		case s.Key == "vcs.modified" && s.Value == "true":
			modified = "+"
		}
	}
	return commit + modified
}
