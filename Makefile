VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
DIST := probdb-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH)
LINT_VERSION := v2.15.0
TSC_VERSION := 5.9.3
LINT := bin/golangci-lint-$(LINT_VERSION)

# macOS has strchrnul from 15.4 on, and pg_query_go's own copy then clashes with it.
ifeq ($(shell uname -s),Darwin)
ifeq ($(shell printf '15.4\n%s\n' "$$(sw_vers -productVersion)" | sort -V | head -n 1),15.4)
export CGO_CFLAGS := -O2 -g -DHAVE_STRCHRNUL -mmacosx-version-min=15.4
endif
endif

.PHONY: build demo test tools race lint bench dist

build:
	go build -o bin/probdb ./cmd/probdb

demo: build
	bin/probdb serve --demo

test:
	scripts/install-test-tools
	go test ./...

# Django, SQLAlchemy, dbt and the newest pg_dump, which take minutes to install.
tools:
	scripts/install-client-tools bin/tools
	PATH="$(CURDIR)/bin/tools/bin:$$PATH" go test -tags tools ./tests/tools

# The tests that run many sessions at once, under the race detector.
race:
	go test -race -run Concurrent ./tests/server ./tests/storage

lint: $(LINT)
	go vet ./...
	$(LINT) run ./...
	npx --yes --package typescript@$(TSC_VERSION) tsc --project internal/server/explorer
	cd bench && go vet ./... && ../$(LINT) run ./...

$(LINT):
	GOBIN=$(CURDIR)/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

bench:
	cd bench && go run . $(BENCH)
	go test -run "^$$" -bench Paper -benchtime 3x ./internal/readonce

dist: build
	rm -rf dist && mkdir -p dist/$(DIST)/completions
	cp bin/probdb LICENSE README.md dist/$(DIST)/
	cp -R docs dist/$(DIST)/
	for shell in bash zsh fish; do bin/probdb completion $$shell > dist/$(DIST)/completions/probdb.$$shell || exit; done
	cd dist/$(DIST) && shasum -a 256 probdb LICENSE > SHA256SUMS
	cd dist && tar -czf $(DIST).tar.gz $(DIST) && rm -r $(DIST) && shasum -a 256 $(DIST).tar.gz > SHA256SUMS
