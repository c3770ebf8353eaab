// The fields of a result, by their names: the shape of each, and where it comes from.
#pragma once

#include <functional>

#include "bdris/scattering.hpp"
#include "options.hpp"
#include "result.hpp"

namespace bdris::matlab {

template <class T>
class Fields {
 public:
  // Theta is the first.
  Fields(const Links& links, std::shared_ptr<const detail::Architecture> surface,
         const Options& options)
      : links_(links), surface_(std::move(surface)), out_(links) {
    const std::size_t form = options.choice("Theta", {"dense", "blocks", "none"});
    if (form == 2 || !links.has_surface) {
      out_.add_empty("theta");
      return;
    }
    const auto& runs = surface_->walk.runs;
    const bool as_blocks = form == 1;
    if (as_blocks && runs.size() > 1)
      throw Failure(kOption, "Theta as 'blocks' needs groups of one size");
    const Index n = links.elements();
    const Index tones = surface_->tones;
    const Dims core = as_blocks ? Dims{runs[0].size, runs[0].size, runs[0].count} : Dims{n, n};
    const Index length = count_of(core);
    Dims shared(links.band().size(), 1);
    if (tones > 1) shared[0] = tones;
    add_field<C>("theta", joined(core, shared), [=](Found& found, C* to) {
      for (Index s = 0; s < tones; ++s) {
        found.theta.tone = s;
        found.theta.write(to + s * length, as_blocks);
      }
    });
  }

  // `beams` is the precoder's axis of columns, which one stream for a power does not have.
  void add(const std::string& name, const Dims& beams = {}, Index users = 0) {
    const detail::BandSizes sizes = links_.sizes();
    const auto add_matrix = [&](const Dims& core, detail::RowMajor<T> Found::* member) {
      add_field<C>(name, joined(core, links_.band()), [=](Found& found, C* to) {
        for_each_by_column(found.*member, sizes.tones, [&](C z) { *to++ = z; });
      });
    };
    if (name == "channel") {
      add_matrix(links_.are_vectors ? Dims{} : Dims{sizes.n_rx, sizes.n_tx}, &Found::channel);
    } else if (name == "precoder" && beams == Dims{0}) {
      out_.add_empty(name);
    } else if (name == "precoder") {
      add_matrix(joined({sizes.n_tx}, beams), &Found::precoder);
    } else if (name == "combiner") {
      add_field<C>(name, joined({sizes.n_rx}, links_.band()), [=](Found& found, C* to) {
        std::copy_n(found.combiner.data(), sizes.tones * sizes.n_rx, to);
      });
    } else if (name == "user_power" || name == "user_rate") {
      add_field<T>(name, {users},
                   [=](Found& found, T* to) { std::copy_n(found.user_value.data(), users, to); });
    } else if (name == "upper_bound" || name == "lower_bound") {
      add_field<T>(name, {}, [](Found& found, T* to) { *to = found.bound; });
    } else if (name == "iterations") {
      add_field<double>(
          name, {}, [](Found& found, double* to) { *to = static_cast<double>(found.iterations); });
    } else if (name == "converged") {
      add_field<mxLogical>(name, {}, [](Found& found, mxLogical* to) { *to = found.converged; });
    } else if (name == "feasible") {
      add_field<mxLogical>(name, {}, [](Found& found, mxLogical* to) { *to = found.feasible; });
    } else {
      add_field<T>(name, {}, [](Found& found, T* to) { *to = found.value; });
    }
  }

  // What to set the hardware to. Indices count from 1.
  void add_settings(bool has_wiring) {
    using Kind = detail::Architecture::Kind;
    const detail::Architecture& surface = *surface_;
    const bool is_circuit =
        surface.kind == Kind::wiring || (surface.kind == Kind::ideal && has_wiring);
    Index count = surface.walk.runs[0].count;
    if (is_circuit || surface.kind == Kind::components) {
      circuit_ = surface.circuit();
      count = detail::length(circuit_.listed);
      double* row = out_.template add<double>("pairs", {count, 2}, false);
      for (const auto& [i, j] : circuit_.pairs(surface.walk)) {
        row[count] = static_cast<double>(j + 1);
        *row++ = static_cast<double>(i + 1);
      }
    }
    if (is_circuit) {
      add_field<double>("susceptances", {count}, [this](Found& found, double* to) {
        for (const double b : found.theta.listed_siemens(circuit_)) *to++ = b;
      });
    } else if (surface.settings > 0) {
      add_field<double>("state", {count}, [](Found& found, double* to) {
        for (const Index state : found.theta.listed_states())
          *to++ = static_cast<double>(state + 1);
      });
    }
  }

  // One whose length is known only at the end. It is padded with NaN, to at least `least`.
  template <class Get>
  void add_list(const char* name, Index least, const Get& get) {
    lists_.push_back({name, least, std::vector<std::vector<double>>(count_of(links_.batch()))});
    writers_.emplace_back([this, get, place = lists_.size() - 1](Index link, Found& found) {
      const auto own = get(found);
      lists_[place].each[link].assign(own.data(), own.data() + own.size());
    });
  }

  // On any thread.
  void put(Index link, detail::Found<T>& found) const {
    for (const auto& write : writers_) write(link, found);
  }

  [[nodiscard]] mxArray* finish() {
    for (List& list : lists_) {
      for (const auto& one : list.each) list.length = std::max(list.length, detail::length(one));
      T* const to = out_.template add<T>(list.name, {list.length});
      Index place = 0;
      for (std::vector<double>& one : list.each) {
        one.resize(list.length, std::numeric_limits<double>::quiet_NaN());
        for (const double value : one) to[place++] = static_cast<T>(value);
      }
    }
    return out_.finish();
  }

 private:
  using C = std::complex<T>;
  using Found = detail::Found<T>;

  struct List {
    const char* name;
    Index length;
    std::vector<std::vector<double>> each;
  };

  template <class V, class Write>
  void add_field(const std::string& name, const Dims& core, const Write& write) {
    V* const data = out_.template add<V>(name, core);
    writers_.emplace_back([=, length = count_of(core)](Index link, Found& found) {
      write(found, data + link * length);
    });
  }

  const Links& links_;
  std::shared_ptr<const detail::Architecture> surface_;
  Result out_;
  detail::Wires circuit_;
  std::vector<List> lists_;
  std::vector<std::function<void(Index, Found&)>> writers_;
};

}  // namespace bdris::matlab
