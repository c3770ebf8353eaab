function build(target)
%BUILD Compile the toolbox. Run it once; it takes a minute or two.
%   bdris.build needs a C++17 compiler. MATLAB (R2018a or later) uses the one
%   that "mex -setup C++" chose: MinGW-w64 8.1, Visual Studio 2019, Xcode 12 or
%   g++ 8, or a later one. Octave (7 or later) uses mkoctfile, which is in
%   Debian's package octave-dev, and adds the environment's CXXFLAGS.
%
%   It uses AVX2 if this processor has it, except with Visual Studio, whose code
%   is scalar. bdris.build('baseline') does not, for a folder that older machines
%   share.
%
%   See also bdris.solve_siso.

if nargin > 0 && ~strcmp(target, 'baseline')
    error('bdris:usage', 'call bdris.build or bdris.build(''baseline'')');
end
root = fileparts(fileparts(mfilename('fullpath')));
if ~exist(fullfile(root, 'include', 'bdris', 'siso.hpp'), 'file')
    error('bdris:build', '%s has no C++ headers; write the toolbox with "bdris-fast matlab DIR"', root);
end
is_octave = exist('OCTAVE_VERSION', 'builtin') > 0;
compiler = bdris.internal.compiler(is_octave);
flags = '-std=c++17 -O3 -ffp-contract=off -fno-math-errno -Wno-psabi';
kernels = 'baseline';
if compiler.is_microsoft
    flags = '/std:c++17 /bigobj /Zc:lambda';
    kernels = 'scalar';
elseif nargin == 0 && compiler.has_avx2
    flags = [flags ' -mavx2 -mfma'];
    kernels = 'AVX2';
end
fprintf('Compiling the %s kernels with %s.\n', kernels, compiler.name);

shared = {'-R2018a', '-DNDEBUG', '-DEIGEN_DONT_PARALLELIZE', '-DEIGEN_MPL2_ONLY'};
try
    if is_octave
        compile_for_octave(root, flags, shared);
    else
        compile_for_matlab(root, flags, shared, compiler);
    end
catch failure
    error('bdris:build', 'the gateway did not compile (see "help bdris.build"): %s', failure.message);
end

% The functions of compat are copies, so it works as the only folder on the path. Each arrives
% by a move, since writing into a binary that is loaded would crash its user. Windows does not
% even let a loaded one be replaced.
clear('bdris.internal.gateway', 'func_theta', 'func_upper_bound_GC');
binary = fullfile(root, 'src', ['gateway.' mexext]);
for name = {'+bdris/+internal/gateway', 'compat/func_theta', 'compat/func_upper_bound_GC'}
    copyfile(binary, [binary '.copy']);
    movefile([binary '.copy'], fullfile(root, [name{1} '.' mexext]), 'f');
end
delete(binary);
rehash();
end

function compile_for_octave(root, flags, shared)
own = getenv('CXXFLAGS');
restore = onCleanup(@() setenv('CXXFLAGS', own));
setenv('CXXFLAGS', [flags ' ' own]);
% mkoctfile splits paths at their spaces, so it gets relative ones. Only the shell changes its
% folder, since Octave would drop the relative entries of the user's path.
if ispc()
    enter = ['cd /d "' root '"'];
else
    enter = ['cd ''' strrep(root, '''', '''\''''') ''''];
end
command = sprintf('%s && "%s" --mex %s -Iinclude -o src/gateway.mex src/gateway.cpp', ...
    enter, fullfile(OCTAVE_EXEC_HOME(), 'bin', 'mkoctfile'), strjoin(shared));
if system(command) ~= 0
    error('this command failed: %s', command);
end
end

function compile_for_matlab(root, flags, shared, compiler)
if compiler.is_microsoft
    % Without this macro, std::mutex crashes with the older msvcp140.dll that MATLAB brings.
    own = {['COMPFLAGS=$COMPFLAGS ' flags], '-D_DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR'};
else
    own = {['CXXFLAGS=$CXXFLAGS -pthread ' flags], 'CXXOPTIMFLAGS=-O3'};
end
if ~ispc() && ~ismac()
    own = [own static_library(compiler)];
end
mex(own{:}, shared{:}, ['-I' fullfile(root, 'include')], '-outdir', fullfile(root, 'src'), ...
    fullfile(root, 'src', 'gateway.cpp'));
end

% On Linux MATLAB loads its own libstdc++, which may be older than the compiler's. mex names that
% library itself, so -static-libstdc++ has no effect unless the archive comes first. libgcc stays
% shared, since MATLAB's errors unwind through the gateway.
function options = static_library(compiler)
[~, archive] = system([compiler.command ' -print-file-name=libstdc++.a']);
if strncmp(archive, '/', 1)
    options = {'LINKLIBS=-l:libstdc++.a $LINKLIBS', ...
        'LDFLAGS=$LDFLAGS -static-libstdc++ -Wl,--exclude-libs,libstdc++.a'};
else
    options = {};
    warning('bdris:build', ['the compiler has no libstdc++.a. If MATLAB later misses a GLIBCXX ' ...
        'version, install libstdc++-static and run bdris.build again']);
end
end
