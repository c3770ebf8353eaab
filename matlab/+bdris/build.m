function build(target)
%BUILD Compile the toolbox. Run it once; it takes about a minute.
%   bdris.build needs a C++17 compiler: under MATLAB (R2018a or later) the one
%   that "mex -setup C++" chose, and under Octave (7 or later) mkoctfile, which
%   is in Debian's package octave-dev. Octave adds the environment's CXXFLAGS.
%
%   On Linux it uses AVX2 if this processor has it. bdris.build('baseline') does
%   not, for a folder that older machines share.
%
%   See also bdris.solve_siso.

if nargin > 0 && ~strcmp(target, 'baseline')
    error('bdris:usage', 'call bdris.build or bdris.build(''baseline'')');
end
root = fileparts(fileparts(mfilename('fullpath')));
if ~exist(fullfile(root, 'include', 'bdris', 'siso.hpp'), 'file')
    error('bdris:build', '%s has no C++ headers; write the toolbox with "bdris-fast matlab DIR"', root);
end
flags = '-std=c++17 -O3 -ffp-contract=off -fno-math-errno -Wno-psabi';
if nargin == 0 && has_avx2()
    flags = [flags ' -mavx2 -mfma'];
end

shared = {'-R2018a', '-DNDEBUG', '-DEIGEN_DONT_PARALLELIZE', '-DEIGEN_MPL2_ONLY'};
try
    if exist('OCTAVE_VERSION', 'builtin')
        compile_for_octave(root, flags, shared);
    else
        compile_for_matlab(root, flags, shared);
    end
catch failure
    error('bdris:build', 'the gateway did not compile (see "help bdris.build"): %s', failure.message);
end

% The functions of compat are copies, so it works as the only folder on the path. Each arrives
% by a move, since writing into a binary that is loaded would crash its user.
binary = fullfile(root, 'src', ['gateway.' mexext]);
for name = {'+bdris/+internal/gateway', 'compat/func_theta', 'compat/func_upper_bound_GC'}
    copyfile(binary, [binary '.copy']);
    movefile([binary '.copy'], fullfile(root, [name{1} '.' mexext]), 'f');
end
delete(binary);
rehash();
end

function found = has_avx2()
found = false;
if exist('/proc/cpuinfo', 'file')
    words = strsplit(fileread('/proc/cpuinfo'));
    found = all(ismember({'avx2', 'fma'}, words));
end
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

function compile_for_matlab(root, flags, shared)
compiler = mex.getCompilerConfigurations('C++', 'Selected');
if ~isempty(compiler) && strcmp(compiler.Manufacturer, 'Microsoft')
    own = {'COMPFLAGS=$COMPFLAGS /std:c++17 /bigobj'};
else
    own = {['CXXFLAGS=$CXXFLAGS -pthread ' flags], 'CXXOPTIMFLAGS=-O3'};
end
mex(own{:}, shared{:}, ['-I' fullfile(root, 'include')], '-outdir', fullfile(root, 'src'), ...
    fullfile(root, 'src', 'gateway.cpp'));
end
