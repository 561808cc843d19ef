// The field that is there without the coils. It is 300 times theirs at half a metre, so undoing the sensor's rotation
// is not enough: what remains is fitted as a polynomial in time (gyroscope bias, steel), and terms in the angle turned
// (scale errors, hard iron) and in the angular rate (delay). How large each term tends to be is learnt as it goes.
#pragma once

#include "coil/algebra.hpp"
#include "coil/trace.hpp"

namespace limbtrack::coil {

// A weighted, regularised least-squares fit of three field components.
struct Regression {
  Matrix coefficients, covariance, residuals;
  double cost;  // -2 log of the evidence, but for what depends on the weights alone

  Regression(const Matrix& design, const Matrix& fields, const Vector& weights, const Vector& prior_variance) {
    Matrix weighted = transposed(design);
    for (Eigen::Index k = 0; k < design.rows(); ++k) weighted.col(k) *= weights[k];
    covariance = times(weighted, design);
    for (Eigen::Index j = 0; j < design.cols(); ++j) covariance(j, j) += 1 / prior_variance[j];
    cost = 3 * invert(covariance);
    coefficients = times(covariance, times(weighted, fields));
    residuals = minus(fields, times(design, coefficients));
    for (Eigen::Index k = 0; k < design.rows(); ++k) cost += weights[k] * residuals.row(k).squaredNorm();
    for (Eigen::Index j = 0; j < design.cols(); ++j) {
      cost += coefficients.row(j).squaredNorm() / prior_variance[j] + 3 * std::log(prior_variance[j]);
    }
  }
};

class Background {
 public:
  static constexpr int kTerms = 11;

  struct Fit {
    Matrix design, fields, residuals;
    Vector prior_variance;
    double variance;  // T², of one sample's component in this window
  };

  double usual_variance() const { return noise_; }

  // Fits the samples beside the burst.
  Fit fit(const Window& window, const Layout& layout) {
    const auto count = static_cast<Eigen::Index>(window.size());
    Fit fit{design(window, layout), Matrix(count, 3), {}, {}, 0};
    Vector outer(count);
    for (Eigen::Index k = 0; k < count; ++k) {
      fit.fields.row(k) = window[k].field - window.front().field;
      outer[k] = !layout.inner(window[k].t);
    }
    if (windows_ == 0) noise_ = square(3e-8);
    for (int pass = windows_ == 0 ? 3 : 1; pass > 0; --pass) {
      const Regression best = most_likely(fit, outer / noise_);
      fit.residuals = best.residuals;
      fit.variance = residual_variance(best, fit.prior_variance, outer);
      if (pass > 1) noise_ = fit.variance;
      if (pass == 1) learn(best, fit);
    }
    if (fit.variance < 1.7 * noise_) fit.variance = noise_;
    return fit;
  }

 private:
  static constexpr int kGroups = 7;
  static constexpr std::array<int, kTerms> kGroupOf{0, 1, 2, 3, 4, 5, 5, 5, 6, 6, 6};
  // T per unit of each group's terms, before anything is learnt.
  static constexpr std::array<double, kGroups> kSize{1e-5, 2e-7, 5e-8, 2e-8, 1e-8, 5e-7, 2e-7};

  static Matrix design(const Window& window, const Layout& layout) {
    Matrix terms(window.size(), kTerms);
    const FieldSample& middle = window[window.size() / 2];
    for (Eigen::Index k = 0; k < terms.rows(); ++k) {
      const FieldSample& sample = window[k];
      const double s = (sample.t - layout.burst / 2) / 0.1;
      const Vec3 turn = log_map(sample.attitude * middle.attitude.conjugate()), rate = sample.rate - middle.rate;
      terms.row(k) << 1, s, s * s, s * s * s, s * s * s * s, turn.x(), turn.y(), turn.z(), rate.x(), rate.y(), rate.z();
    }
    return terms;
  }

  // The learnt sizes, or larger ones where the samples call for them, as when the sensor passes steel.
  Regression most_likely(Fit& fit, const Vector& weights) const {
    constexpr double kDoubt = 0.01, kReluctance = 5;
    Vector prior(kTerms);
    for (int j = 0; j < kTerms; ++j) {
      const int group = kGroupOf[j];
      prior[j] = group ? (squares_[group] + kDoubt * square(kSize[group])) / (counts_[group] + kDoubt) : 1e-8;
    }
    Regression best(fit.design, fit.fields, weights, fit.prior_variance = prior);
    for (int step = 0; step < 4; ++step) {
      prior.tail(kTerms - 1) *= 20;
      Regression wider(fit.design, fit.fields, weights, prior);
      if (!(wider.cost + kReluctance < best.cost)) break;
      best = std::move(wider);
      fit.prior_variance = prior;
    }
    return best;
  }

  static double residual_variance(const Regression& fitted, const Vector& prior, const Vector& outer) {
    double squares = 0, freedom = outer.sum() - kTerms;
    for (int j = 0; j < kTerms; ++j) freedom += fitted.covariance(j, j) / prior[j];
    for (Eigen::Index k = 0; k < outer.size(); ++k) squares += outer[k] * fitted.residuals.row(k).squaredNorm();
    return squares / (3 * std::max(freedom, 0.5)) + square(3e-10);
  }

  // MacKay's re-estimate of the prior variances, over the last ten windows or so.
  void learn(const Regression& fitted, const Fit& fit) {
    if (!std::isfinite(fitted.cost)) return;
    windows_ = std::min(windows_ + 1, 10);
    const bool calm = fit.variance < 4 * noise_;
    noise_ += (std::min(fit.variance, 2 * noise_) - noise_) / windows_;
    if (!calm) return;
    for (int group = 0; group < kGroups; ++group) squares_[group] *= 0.9, counts_[group] *= 0.9;
    for (int j = 0; j < kTerms; ++j) {
      squares_[kGroupOf[j]] += fitted.coefficients.row(j).squaredNorm();
      counts_[kGroupOf[j]] += 3 * (1 - fitted.covariance(j, j) / fit.prior_variance[j]);
    }
  }

  std::array<double, kGroups> squares_{}, counts_{};
  double noise_ = 0;
  int windows_ = 0;
};

}  // namespace limbtrack::coil
