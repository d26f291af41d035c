# Release files. Needs tar, zip, sha256sum or shasum, and for Linux dpkg-deb.

DIST ?= dist
PLATFORMS ?= linux/amd64 linux/arm64 darwin/arm64 darwin/amd64 windows/amd64
# Without a tag such as v1.2.3, the version sorts below every release.
VERSION ?= $(or $(patsubst v%,%,$(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null)),0.0.0-dev)
# Who answers for the .deb, as "Name <address>". The default names nobody, and mail to .invalid goes nowhere.
MAINTAINER ?= Unofficial build <nobody@sojourn.invalid>
export MAINTAINER

.PHONY: dist
dist:
	GO="$(GO)" sh packaging/dist.sh "$(DIST)" "$(VERSION)" $(PLATFORMS)
